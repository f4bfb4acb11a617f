"""Starts or resumes a run: updates the manifest, and computes the missing trials."""

import time
from collections import ChainMap
from dataclasses import replace
from datetime import UTC, datetime

from ..analysis.precision import FIRST_REPLICATES, estimate_replicate_count
from ..analysis.summary import JobResult
from ..report.output_directory import begin_run
from ..runner.backend import Backend
from ..runner.environment import describe_environment
from ..runner.execution import compute_trials, find_missing_trials
from ..runner.plan import Job
from ..store import Row, RowKey, Store
from ..store.manifest import Manifest


def resume_run(
    store: Store,
    manifest: Manifest,
    jobs: list[Job],
    backend: Backend,
    retry_failed: bool,
    row_timeout: float | None = None,
) -> int:
    """Make the manifest current, compute its missing trials, and return how many those were.

    Jobs with a ``precision`` grow in rounds, and the manifest has the replicates reached.
    """
    stored = store.rows()
    trials = {key: trial for key, trial in stored.items() if not (retry_failed and trial["error"])}
    round_jobs = [_get_next_round(job, trials) for job in jobs]
    missing = find_missing_trials(round_jobs, trials)
    expected_keys = {
        (method.fingerprint, replicate)
        for job in round_jobs
        for method in job.record.methods
        for replicate in range(job.record.replicates)
    }
    stored_count = len(expected_keys) - len(missing)
    print(f"{len(missing):,} trials to compute, {stored_count:,} stored: out={store.out}")
    fingerprints = {fingerprint for fingerprint, _ in expected_keys}
    if outdated_count := sum(fingerprint not in fingerprints for fingerprint, _ in stored):
        print(
            f"{outdated_count:,} stored trials are from other settings, methods, data or code. "
            "They are kept, but left out of this run's tables; load_results(out, all_rows=True) "
            "has them."
        )
    manifest = begin_run(store, _replace_jobs(manifest, round_jobs), adds_trials=bool(missing))
    if not missing:
        store.write_manifest(manifest)
        return 0

    specs = [spec for job in jobs for spec in job.specs]
    run = describe_environment(dict(ChainMap(*(spec.versions for spec in specs))))
    started = datetime.now(UTC).isoformat(timespec="seconds")
    run |= {"started": started, "fingerprints": [], "rows": 0, "seconds": None}
    manifest = replace(manifest, runs=[*manifest.runs, run])
    start = time.perf_counter()
    backend.share_sources(dict(ChainMap(*(spec.sources for spec in specs))))
    while missing:
        run["fingerprints"] = sorted({*run["fingerprints"], *(key[0] for key in missing)})
        run["rows"] += len(missing)
        store.write_manifest(_replace_jobs(manifest, round_jobs))
        trials |= compute_trials(missing, backend, store, row_timeout)
        round_jobs = [_get_next_round(job, trials) for job in jobs]
        if missing := find_missing_trials(round_jobs, trials):
            print(f"{len(missing):,} more trials to compute, for the precision.")
    run["seconds"] = round(time.perf_counter() - start, 1)
    run["workers"] = backend.worker_count
    store.write_manifest(_replace_jobs(manifest, round_jobs))
    return run["rows"]


def _get_next_round(job: Job, trials: dict[RowKey, Row]) -> Job:
    """Return a job at its first round that still lacks trials, or else at its last round."""
    if not job.record.precision:
        return job
    max_replicates = job.record.replicates
    replicates = min(FIRST_REPLICATES, max_replicates)
    while True:
        record = replace(job.record, replicates=replicates)
        result = JobResult.from_trials(record, trials)
        if any(len(method.trials) < replicates for method in result.methods.values()):
            return replace(job, record=record)
        replicates = min(estimate_replicate_count(result), max_replicates)
        if replicates == record.replicates:
            return replace(job, record=record)


def _replace_jobs(manifest: Manifest, jobs: list[Job]) -> Manifest:
    """Return the manifest with these jobs' records; those of skipped studies follow them."""
    return replace(manifest, jobs=[*(job.record for job in jobs), *manifest.jobs[len(jobs) :]])


def record_duration(store: Store, seconds: float) -> None:
    """Record how long the latest run's whole command took, start-up and report included."""
    manifest = store.manifest()
    manifest.runs[-1]["command_seconds"] = round(seconds, 1)
    store.write_manifest(manifest)
