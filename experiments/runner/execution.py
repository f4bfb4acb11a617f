"""Computing the trials that the store lacks."""

from contextlib import closing
from functools import partial
from typing import Any

import cloudpickle

from kdehpd._progress import Progress

from ..errors import UsageError, first_line
from ..store import Row, RowKey, Store
from .backend import Backend
from .monitor import TimeoutMonitor
from .plan import Job
from .worker import Task

_LOG_INTERVAL_SECONDS = 30
# The jobs' trials are interleaved in this many rounds. The finished trials then have about the
# mean duration of the remaining ones, which the estimate of the remaining time assumes.
_ROUND_COUNT = 20

# Each missing trial's task, and the fields that label it in the store.
MissingTrials = dict[RowKey, tuple[Task, dict[str, Any]]]


def find_missing_trials(jobs: list[Job], stored: dict[RowKey, Row]) -> MissingTrials:
    """Return the trials to compute; jobs that share a trial, as in a sweep, compute it once."""
    rounds: list[MissingTrials] = [{} for _ in range(_ROUND_COUNT)]
    for job in jobs:
        record = job.record
        try:
            setting, *specs = map(cloudpickle.dumps, (job.setting, *job.specs))
        except Exception as error:
            raise UsageError(
                f"A method of {record.study} cannot be sent to workers ({first_line(error)})."
            ) from None
        shared = {"study": record.study, "settings": record.settings, "seed": record.seed}
        labels = [shared | {"method": method.name} for method in record.methods]
        # Methods with the same base are adjacent, so that they go to the same worker.
        bases = [spec.base or spec for spec in job.specs]
        base_names = [base.name for base in bases]
        entries = sorted(
            zip(bases, record.methods, specs, labels, strict=True),
            key=lambda entry: base_names.index(entry[0].name),
        )
        for replicate in range(record.replicates):
            trials = rounds[_ROUND_COUNT * replicate // record.replicates]
            for base, method, spec, label in entries:
                key = method.fingerprint, replicate
                if key not in stored:
                    trials[key] = Task(*key, base.name, setting, spec, base.fit_cache_key), label
    return {key: entry for trials in rounds for key, entry in trials.items()}


def compute_trials(
    missing: MissingTrials, backend: Backend, store: Store, timeout: float | None
) -> dict[RowKey, Row]:
    """Run the tasks, store each trial as it finishes, and return the trials."""
    computed: dict[RowKey, Row] = {}
    monitor = TimeoutMonitor(partial(_format_trial, missing), timeout)
    batches = backend.run_tasks([task for task, _ in missing.values()], monitor)
    progress = Progress("trials", len(missing), log_interval=_LOG_INTERVAL_SECONDS)
    try:
        with progress, closing(batches):
            for results in filter(None, batches):
                trials = {
                    key: {"fingerprint": key[0], "replicate": key[1], **missing[key][1], **outcome}
                    for key, outcome, _ in map(monitor.check_result, results)
                }
                store.append(trials.values())
                computed |= trials
                progress.completed = len(computed)
    except KeyboardInterrupt:
        monitor.report_unfinished()
        raise
    return computed


def _format_trial(missing: MissingTrials, key: RowKey) -> str:
    """Return a trial's replicate, method and study, with the settings that distinguish its job."""
    label = missing[key][1]
    # A job's trials share one settings object, so this lists each job once.
    study_settings = {
        id(other["settings"]): other["settings"]
        for _, other in missing.values()
        if other["study"] == label["study"]
    }
    settings = [
        f"{name}={value}"
        for name, value in label["settings"].items()
        if any(other.get(name) != value for other in study_settings.values())
    ]
    return f"replicate {key[1]} of {label['method']} ({', '.join([label['study'], *settings])})"
