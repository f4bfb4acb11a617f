"""One trial: fitting, calibrating and evaluating one method on one replicate."""

import copy
import hashlib
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import cloudpickle
import numpy as np

from kdehpd import PredictionSets
from kdehpd._typing import Model, Table
from kdehpd._validation import TableEncoder

from ..datasets.joint_distributions import JointScenarioDistribution
from ..datasets.streams import Stream
from ..datasets.study import Study, TrueDistribution, draw_replicate
from .clock import clock
from .diagnostics import compute_diagnostics
from .metrics import compute_joint_metrics, compute_metrics, compute_oracle_metrics, count_integers
from .plot_data import compute_region_plot_data, compute_set_plot_data, compute_stream_plot_data
from .sources import Source
from .streams import compute_stream_metrics, predict_stream
from .user_metrics import UserMetric
from .user_regions import wrap_regions

# A trial that imports a module is repeated for its timing, unless it took longer than this.
_MAX_WARM_UP_SECONDS = 30


@dataclass(frozen=True, eq=False)
class Setting:
    """What the methods of a job share."""

    name: str
    study: Study
    seed: int
    level: float
    by_group: bool
    diagnostics: bool = False
    metrics: tuple[UserMetric, ...] = ()


@dataclass(frozen=True, eq=False)
class MethodSpec:
    """A method's factory, and what its trials depend on."""

    name: str
    factory: Callable[..., Model]
    injected_parameters: frozenset[str]
    """Which of ``confidence_level``, ``random_state``, ``law`` and ``base`` the harness passes."""
    raw_predictors: bool
    sources: dict[str, Source] = field(default_factory=dict)
    """Each module that its trials depend on."""
    versions: dict[str, str] = field(default_factory=dict)
    """Each installed package that its trials depend on, by the name that is imported."""
    scripts: dict[str, str] = field(default_factory=dict)
    """Each R file that its trials depend on, by path."""
    seeded_as: str | None = None
    """The name of another method, whose ``random_state`` this one gets too."""
    base: MethodSpec | None = None
    """The method that ``meta.built_on`` names; its fitted model is passed as ``base``."""
    fit_cache_key: str | None = None
    """The key of this method's fit in the replicate's cache, if others are built on it."""

    def build_model(
        self,
        setting: Setting,
        replicate: int,
        base: Model | None = None,
        distribution: TrueDistribution | None = None,
    ) -> Model:
        """Return a new instance that shares nothing with earlier ones."""
        seeds = derive_seeds(setting.seed, setting.name, replicate, self.seeded_as or self.name)
        arguments = {
            "confidence_level": setting.level,
            "random_state": _to_random_state(seeds),
            "law": distribution or setting.study.distribution,
            "base": base,
        }
        factory = pickle.loads(self._pickled_factory)
        return factory(**{name: arguments[name] for name in self.injected_parameters})

    @cached_property
    def _pickled_factory(self) -> bytes:
        # Unpickling makes a deep copy several times as fast as copy.deepcopy does.
        return cloudpickle.dumps(self.factory)


def derive_seeds(seed: int, *keys: str | int) -> np.random.SeedSequence:
    """Return seeds that depend only on ``seed`` and ``keys``, not on the order of trials."""
    key_hash = hashlib.sha256(repr(keys).encode()).digest()
    return np.random.SeedSequence([seed, int.from_bytes(key_hash)])


def _to_random_state(seeds: np.random.SeedSequence) -> int:
    """Return a seed of 31 bits, which every library accepts."""
    return int(seeds.generate_state(1)[0] >> 1)


def run_trial(setting: Setting, spec: MethodSpec, replicate: int) -> dict[str, Any]:
    """Fit, calibrate and evaluate a method on one replicate."""
    data = _get_replicate_data(setting, replicate)
    split, study, level = data.split, setting.study, setting.level
    X_test, module_count = data.get_predictors(spec)[2].copy(), len(sys.modules)
    model, sets, seconds = _run_method(data, spec)
    if len(sys.modules) > module_count and seconds < _MAX_WARM_UP_SECONDS:
        # The first run included imports, which happen once in a process, so it was a warm-up.
        data.fit_cache.clear()
        clock.start()
        model, sets, seconds = _run_method(data, spec)

    if study.description.responses:
        sets = wrap_regions(sets, split.test.y)
    elif not isinstance(sets, PredictionSets):
        raise TypeError(
            f"predict_set returned {type(sets).__name__}, not PredictionSets: "
            "return PredictionSets.from_bounds(lower, upper)."
        )
    if len(sets) != len(split.test.y):
        raise ValueError(f"predict_set returned {len(sets)} sets for {len(split.test.y)} rows.")
    metrics = compute_metrics(sets, split.test) | {"seconds": seconds}
    if study.description.has_integer_response:
        metrics |= count_integers(sets)
    if isinstance(data.distribution, JointScenarioDistribution):
        metrics |= compute_joint_metrics(sets, data.distribution, level)
    elif data.distribution is not None:
        metrics |= compute_oracle_metrics(
            sets, split.test.X, data.distribution, data.oracle_sets, level
        )
    if setting.diagnostics:
        metrics |= compute_diagnostics(split.test, sets, level, data.make_rng("diagnostics"))
    if isinstance(study, Stream):
        metrics |= compute_stream_metrics(
            model, X_test, split.test.y, sets, data.make_rng("drift test")
        )
    outcome: dict[str, Any] = {"metrics": metrics, "error": None}
    if replicate == 0 and isinstance(study, Stream):
        outcome["picture"] = compute_stream_plot_data(split.test.y, sets)
    elif replicate == 0 and study.description.responses:
        outcome["picture"] = compute_region_plot_data(sets, split.test.y)
    elif replicate == 0:
        outcome["picture"] = compute_set_plot_data(model, study, split, X_test, sets, level)
    # Last, since a user's metric may use the model.
    for metric in setting.metrics:
        metrics[metric.name] = metric.evaluate(data.get_metric_arguments(metric.name, model, sets))
    return outcome


def _run_method(data: _ReplicateData, spec: MethodSpec) -> tuple[Model, Any, float]:
    """Return the calibrated method, its sets for the test rows, and the seconds that it took."""
    split, setting = data.split, data.setting
    # Copies, so that a method that writes into its input cannot change another's results.
    X_cal, X_test = (table.copy() for table in data.get_predictors(spec)[1:])
    cal_groups, test_groups = (
        {"groups": subset.get_group_labels()} if setting.by_group else {}
        for subset in (split.cal, split.test)
    )
    model, seconds = data.fit(spec)
    start = clock.get_time()
    model.conformalize(X_cal, split.cal.y.copy(), **cal_groups)
    if isinstance(setting.study, Stream):
        sets = predict_stream(model, X_test, split.test.y, setting.study.batch_size)
    else:
        sets = model.predict_set(X_test, **test_groups)
    return model, sets, seconds + clock.get_time() - start


class _ReplicateData:
    """A replicate's split, and the values derived from it that all methods share."""

    def __init__(self, setting: Setting, replicate: int) -> None:
        self.setting, self.replicate = setting, replicate
        seeds = derive_seeds(setting.seed, setting.name, replicate)
        self.split = draw_replicate(setting.study, replicate, np.random.default_rng(seeds))
        self.distribution = self.split.distribution or setting.study.distribution
        self.fit_cache: dict[str, tuple[Model, float]] = {}

    def make_rng(self, metric: str) -> np.random.Generator:
        """Return the generator for ``metric``, seeded identically for every method."""
        keys = self.setting.name, self.replicate, "measure", metric
        return np.random.default_rng(derive_seeds(self.setting.seed, *keys))

    def get_predictors(self, spec: MethodSpec) -> list[Table]:
        """Return the training, calibration and test predictors, in the form that a method takes."""
        if spec.raw_predictors:
            return [subset.X for subset in (self.split.train, self.split.cal, self.split.test)]
        return self.encoded_predictors

    def fit(self, spec: MethodSpec) -> tuple[Model, float]:
        """Return a method fitted on the training rows, and its fit time including its base's."""
        if spec.fit_cache_key is None:
            return self._fit_new_model(spec)
        if spec.fit_cache_key not in self.fit_cache:
            self.fit_cache[spec.fit_cache_key] = self._fit_new_model(spec)
        return copy.deepcopy(self.fit_cache[spec.fit_cache_key])

    def _fit_new_model(self, spec: MethodSpec) -> tuple[Model, float]:
        base, base_seconds = (None, 0.0) if spec.base is None else self.fit(spec.base)
        model = spec.build_model(self.setting, self.replicate, base, self.distribution)
        X, y = self.get_predictors(spec)[0].copy(), self.split.train.y.copy()
        start = clock.get_time()
        model.fit(X, y)
        return model, base_seconds + clock.get_time() - start

    def get_metric_arguments(
        self, metric: str, model: Model, sets: PredictionSets
    ) -> dict[str, Any]:
        """Return the arguments available to a user's metric; all methods get the same seed."""
        setting, test = self.setting, self.split.test
        seeds = derive_seeds(setting.seed, setting.name, self.replicate, "metric", metric)
        return {
            "X": test.X,
            "y": test.y,
            "sets": sets,
            "confidence_level": setting.level,
            "model": model,
            "law": self.distribution,
            "random_state": _to_random_state(seeds),
        }

    @cached_property
    def encoded_predictors(self) -> list[Table]:
        inputs = [subset.X for subset in (self.split.train, self.split.cal, self.split.test)]
        if isinstance(inputs[0], np.ndarray):
            return inputs
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fi" for dtype in inputs[0].dtypes):
            # The encoder would return these numbers as they are, only more slowly.
            matrices = [table.to_numpy(np.float64) for table in inputs]
            if all(np.isfinite(matrix).all() for matrix in matrices):
                return [np.ascontiguousarray(matrix) for matrix in matrices]
        encoder = TableEncoder().fit(inputs[0])
        return [encoder.transform(table) for table in inputs]

    @cached_property
    def oracle_sets(self) -> PredictionSets:
        assert self.distribution is not None
        return self.distribution.smallest_sets(self.split.test.X, self.setting.level)


_get_replicate_data = lru_cache(maxsize=2)(_ReplicateData)
