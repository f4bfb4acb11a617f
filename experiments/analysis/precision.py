"""Whether a job has the standard errors that ``precision`` asks for, and what it would take."""

import math
from typing import NamedTuple

from .summary import Estimate, JobResult, MethodResult

# With fewer, a standard error could be small by chance, and end a job too soon.
FIRST_REPLICATES = 20
# Asking for 10% more replicates than estimated usually saves a further round. Growth is capped,
# since an early estimate may be far out.
_MARGIN, _MOST_GROWTH = 1.1, 4


class Shortfall(NamedTuple):
    """A method's metric whose standard error is above its target, or unknown."""

    method: MethodResult
    metric: str
    estimate: Estimate
    target: float


def shortfalls(result: JobResult) -> list[Shortfall]:
    """Return what misses its target, among the metrics that the job has."""
    return [
        Shortfall(method, metric, method.estimate(metric), target)
        for metric, target in result.job.precision.items()
        for method in result.methods.values()
        if metric in method.values and not method.estimate(metric).se <= target
    ]


def estimate_replicate_count(result: JobResult) -> int:
    """Return the replicates for the next round, or the present number if more would not help.

    Only the job's own trials decide, so the rounds do not depend on workers or on interruptions.
    """
    growths = [
        _MARGIN * (short.estimate.se / short.target) ** 2
        if short.estimate.replicates > 1
        else _MOST_GROWTH
        for short in shortfalls(result)
        # More replicates cannot help an infinite mean, or a method that has always failed.
        if math.isfinite(short.estimate.value)
    ]
    growth = min(max(growths, default=1), _MOST_GROWTH)
    return math.ceil(result.job.replicates * growth)
