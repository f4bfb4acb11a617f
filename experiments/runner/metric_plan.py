"""Builds and validates a user's metrics from the configs under ``metric``."""

import inspect
from dataclasses import replace
from typing import Any

from kdehpd._signatures import get_signature

from ..config.composer import JobConfig
from ..datasets.study import Study
from ..errors import UsageError, suggest
from ..store.metrics import DIRECTIONS, OUR_METRICS
from .instantiation import build_partial, to_usage_error
from .user_metrics import METRIC_ARGUMENTS, UserMetric

_META_KEYS = "label", "better", "description"
# The other columns of load_results and of the tables.
_RESERVED_COLUMNS = {
    *("study", "method", "replicate", "replicates_asked", "error", "failed", "seed", "fingerprint"),
    *("confidence_level", "n_train", "n_cal", "size_minus_smallest", "size_minus_reference"),
}


def plan_metrics(job: JobConfig, study: Study) -> tuple[UserMetric, ...]:
    """Return a job's user-defined metrics."""
    metrics = []
    for name, entry in job.config["metric"].items():
        if not isinstance(entry, dict) or "_target_" not in entry:
            raise UsageError(f"The metric {name} needs +metric.{name}._target_=MODULE.FUNCTION.")
        if name in {*OUR_METRICS, *_RESERVED_COLUMNS, *job.swept} or ":" in name:
            raise UsageError(f"The name {name} is taken in the results: give your metric another.")
        _check_meta(name, entry.get("meta") or {})
        metric = _build_metric(name, strip_meta(entry))
        if "law" in metric.injected_parameters and study.distribution is None:
            raise UsageError(
                f"The metric {name} needs the true distribution, which only simulations have."
            )
        metrics.append(metric)
    return tuple(metrics)


def strip_meta(config: dict[str, Any]) -> dict[str, Any]:
    """Return the part of a metric's config that its numbers depend on."""
    return {key: value for key, value in config.items() if key != "meta"}


def _check_meta(name: str, meta: Any) -> None:
    if not isinstance(meta, dict):
        raise UsageError(f"metric.{name}.meta must have keys, such as meta.label.")
    for key in set(meta) - set(_META_KEYS):
        raise UsageError(f"There is no key metric.{name}.meta.{key}. {suggest(key, _META_KEYS)}")
    if meta.get("better") not in (*DIRECTIONS, None):
        raise UsageError(
            f"metric.{name}.meta.better must be lower, higher or null; got {meta['better']!r}."
        )


def _build_metric(name: str, config: dict[str, Any]) -> UserMetric:
    configured = build_partial(config, f"metric {name}")
    metric = UserMetric(name, configured)
    is_class = inspect.isclass(configured.func)
    bound_parameters = set(() if is_class else configured.keywords)
    try:
        function = metric.make_callable()
        parameters = get_signature(function if is_class else configured.func).parameters
        injected_parameters = frozenset(METRIC_ARGUMENTS) & set(parameters) - bound_parameters
    except Exception as error:
        raise to_usage_error(error, f"metric {name}") from None
    try:
        get_signature(function).bind(**dict.fromkeys(injected_parameters))
    except (TypeError, ValueError) as error:
        raise UsageError(
            f"Cannot call the metric {name} ({error}). Its parameters may be "
            f"{', '.join(METRIC_ARGUMENTS)}, and those that +metric.{name}.KEY=VALUE sets, which "
            f"are {', '.join(configured.keywords) or 'none'} now. Its label is "
            f"+metric.{name}.meta.label."
        ) from None
    return replace(metric, injected_parameters=injected_parameters)
