"""What went wrong in a run: failed or missing trials, missed bands, warnings, skipped studies."""

import shlex
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from ..analysis.summary import (
    Estimate,
    JobResult,
    MethodResult,
    Results,
    describe_job,
    varying_settings,
)
from ..errors import WARNING
from .blocks import Block, Bold, Code, Paragraph
from .numbers import number, with_error

_MOST_MESSAGES = 3


def data_warnings(results: Results) -> list[Block]:
    """Return what the studies' data shows that threatens their results, such as a leak."""
    notes = dict.fromkeys(note for job in results.manifest.jobs for note in job.notes)
    return [Paragraph(Bold(note)) for note in notes if note.startswith(WARNING)]


def problems(results: Results) -> Iterator[Block]:
    """Yield each problem, with the command or the step that deals with it."""
    for result, method, who in _each_method(results):
        yield from _of_method(result, method, who)
    skipped = results.manifest.skipped
    if skipped:
        yield Paragraph(
            f"Skipped for want of data: {', '.join(skipped)}. Any results for them in this folder "
            "are from an earlier run, and are unchanged."
        )
        lines = dict.fromkeys(line for message in skipped.values() for line in message.splitlines())
        yield from map(Paragraph, lines)


def missed_bands(checks: pd.DataFrame) -> Iterator[Block]:
    """Yield each required band that a full run misses."""
    for check in checks[~checks["met"].astype(bool)].itertuples():
        ours = with_error(Estimate(check.value, check.se, 0), check.metric)
        yield Paragraph(
            f"{check.method} ({check.study}) misses a required band: its {check.metric} is {ours}, "
            f"but should be from {number(check.low)} to {number(check.high)}."
        )


def warnings_raised(results: Results) -> Iterator[Block]:
    """Yield the first warning of each method that gave any."""
    for result, method, who in _each_method(results):
        if warned := [trial["warnings"] for trial in method.trials if "warnings" in trial]:
            count = f"{len(warned)} of {result.job.replicates}"
            yield Paragraph(f"{who} warned in {count} replicates: {warned[0][0]}")


def _each_method(results: Results) -> Iterator[tuple[JobResult, MethodResult, str]]:
    for jobs in results.by_study().values():
        keys = varying_settings(jobs)
        for result in jobs:
            for name, method in result.methods.items():
                yield result, method, f"{name} ({describe_job(result, keys)})"


def _of_method(result: JobResult, method: MethodResult, who: str) -> Iterator[Block]:
    total = result.job.replicates
    if missing := total - len(method.trials):
        yield Paragraph(f"{who} lacks {missing} of {total} replicates: repeat the run's command.")
    if method.failures:
        errors = Counter(trial["error"] for trial in method.failures)
        first = method.failures[0]
        yield Paragraph(
            f"{who} failed in {len(method.failures)} of {total} replicates, which its averages "
            f"leave out. {' | '.join(list(errors)[:_MOST_MESSAGES])}"
        )
        kept = [line for line in result.job.arguments if not line.startswith("methods=")]
        repeat = [f"methods=[{method.method.name}]", f"debug_replicate={first['replicate']}"]
        yield Code(shlex.join(["kdehpd", *kept, *repeat]))
