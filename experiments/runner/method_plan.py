"""Builds and validates a method's ``MethodSpec`` from its config."""

import inspect
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator, clone

from kdehpd._estimators import ConformalRegressor, JointRegressor
from kdehpd._signatures import get_signature

from ..config.composer import JobConfig
from ..config.targets import check_keys_taken
from ..datasets.oracle import Oracle
from ..datasets.study import Study
from ..errors import UsageError, suggest
from ..r import RMethod, read_script
from .instantiation import build_partial, locate_target, to_usage_error
from .trial import MethodSpec, Setting

_META_FLAGS = ("reference", "raw_predictors")
_META_KEYS = ("label", "description", "colour", "marker", "seeded_as", "built_on", *_META_FLAGS)
_REQUIRED_METHODS = ("fit", "conformalize", "predict_set")


def select_compatible_methods(job: JobConfig, study: Study) -> dict[str, Any]:
    """Return the configs of the job's methods that take the study's number of responses."""
    is_joint, configs = bool(study.description.responses), job.config["method"]
    excluded = [name for name in configs if _is_joint_method(configs[name]) not in (None, is_joint)]
    if excluded and (job.names_methods or len(excluded) == len(configs)):
        actual, expected = ("several responses", "one") if is_joint else ("one response", "several")
        raise UsageError(
            f"The study {job.name} has {actual}, but {excluded[0]} is a method for {expected}. "
            "Leave it out; methods=all runs every method that suits a study."
        )
    return {name: config for name, config in configs.items() if name not in excluded}


def _is_joint_method(config: Any) -> bool | None:
    """Say whether a method is for several responses or for one; None if it may be for either."""
    target = None
    with suppress(Exception):  # plan_method reports the error
        target = locate_target(config["_target_"])
    if not inspect.isclass(target) or target is Oracle:
        return None
    if issubclass(target, JointRegressor):
        return True
    return False if any(base.__module__.startswith("kdehpd.") for base in target.__mro__) else None


def plan_method(
    name: str, entry: Any, setting: Setting, directory: Path
) -> tuple[MethodSpec, dict[str, Any], dict[str, Any]]:
    """Return a method's spec, its config without ``meta``, and its display options."""
    if not isinstance(entry, dict) or "_target_" not in entry:
        raise UsageError(f"The method {name} needs +method.{name}._target_=MODULE.CLASS.")
    config = dict(entry)
    meta = config.pop("meta", None) or {}
    if not isinstance(meta, dict):
        raise UsageError(f"method.{name}.meta must have keys, such as meta.label.")
    for key in set(meta) - set(_META_KEYS):
        raise UsageError(f"There is no key method.{name}.meta.{key}. {suggest(key, _META_KEYS)}")
    meta = {key: value for key, value in meta.items() if value is not None}
    for key, value in meta.items():
        if key not in _META_FLAGS:
            meta[key] = str(value)
        elif value not in (True, False):
            raise UsageError(f"method.{name}.meta.{key} must be true or false; got {value!r}.")
    check_keys_taken(config, f"method.{name}", also=["meta"])
    factory = build_partial(config, f"method {name}")
    parameters = set(get_signature(factory.func).parameters)
    injected_parameters = {"confidence_level", "random_state", "law"} & parameters
    if "built_on" in meta:
        if "base" not in parameters - set(config):
            raise UsageError(
                f"method.{name}.meta.built_on needs a constructor with the parameter base, which "
                "the config leaves unset."
            )
        injected_parameters.add("base")
    spec = MethodSpec(
        name,
        factory,
        frozenset(injected_parameters - set(config)),
        raw_predictors=meta.pop("raw_predictors", False),
        seeded_as=meta.pop("seeded_as", None),
    )
    if inspect.isclass(factory.func) and issubclass(factory.func, RMethod):
        spec = _attach_script(spec, factory, directory)
    if "law" in spec.injected_parameters and setting.study.distribution is None:
        raise UsageError(
            f"{name} needs the true distribution, which only simulations have: leave it out."
        )
    try:
        model = spec.build_model(setting, 0)
        _check_parameters(model)
    except Exception as error:
        raise to_usage_error(error, f"method {name}") from None
    if missing := [step for step in _REQUIRED_METHODS if not callable(getattr(model, step, None))]:
        raise UsageError(
            f"The method {name} has no {' or '.join(missing)}. A method needs fit(X, y), "
            "conformalize(X, y) and predict_set(X)."
        )
    if setting.by_group and "groups" not in get_signature(model.conformalize).parameters:
        raise UsageError(f"{name} cannot calibrate by group: its conformalize takes no groups.")
    return spec, config, meta


def _attach_script(spec: MethodSpec, factory: partial[Any], directory: Path) -> MethodSpec:
    """Embed an R script's text, so that workers need no file and ignore later edits."""
    if factory.keywords.get("script") is None:
        raise UsageError(f"The method {spec.name} needs +method.{spec.name}.script=FILE.R.")
    try:
        script = read_script(str(factory.keywords["script"]), directory)
    except OSError as error:
        raise to_usage_error(error, f"method {spec.name}") from None
    versions = {f"R package {name}": version for name, version in script.versions.items()}
    versions = {"R": versions.pop("R package R")} | versions
    return replace(
        spec, factory=partial(factory, script=script), scripts=script.files, versions=versions
    )


def _check_parameters(model: Any) -> None:
    """Make the checks that our estimators and scikit-learn's would make only in ``fit``."""
    components = list(getattr(model, "__dict__", {}).values())
    for component in [value for value in components if isinstance(value, BaseEstimator)]:
        with suppress(AttributeError, RuntimeError):  # a user's class may not keep its arguments
            components += component.get_params().values()
    for component in (model, *components):
        if isinstance(component, ConformalRegressor):
            component._check_parameters()
        elif type(component).__module__.startswith("sklearn.") and hasattr(component, "fit"):
            _check_sklearn_parameters(component)


def _check_sklearn_parameters(estimator: BaseEstimator) -> None:
    """Call ``fit`` without data: scikit-learn validates the parameters before the data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            clone(estimator).fit(None, None)
    except Exception as error:
        # Only scikit-learn's error for an invalid parameter has both of these types.
        if isinstance(error, ValueError) and isinstance(error, TypeError):
            raise
