"""How each metric is named, summarised and compared.

Summaries, tables and figures take all that they know about a metric from here. One that is
computed but not listed is shown under its own name, among the finer metrics.
"""

from typing import NamedTuple


class Metric(NamedTuple):
    """What the harness knows about a metric, besides its values."""

    label: str
    better: str | None = None
    """One of ``DIRECTIONS``, if tables should mark the method that is clearly best."""
    is_main: bool = False
    """Whether a study's first table shows it; every trial must then have it."""
    of_one_response: bool = False
    """Whether regions of several responses lack it."""
    by_median: bool = False
    """Whether its summary is the median of the replicates, and not their mean."""
    meaning: str = ""
    needs: str | None = None
    """What a study must have, for it to be computed."""


DIRECTIONS = "lower", "higher"
KNOWN_DISTRIBUTION, WHOLE_NUMBERS = (
    "a known distribution",
    "a scenario in Python with whole-number responses",
)
DIAGNOSTICS, STREAM = "study.diagnostics=true", "a stream"
OUR_METRICS = {
    "coverage": Metric(
        "Coverage", is_main=True, meaning="the share of test responses inside their set"
    ),
    "size": Metric("Size", "lower", is_main=True, meaning="the mean total length of a set"),
    "median_size": Metric(
        "Median size",
        "lower",
        is_main=True,
        by_median=True,
        meaning="the median total length of a set, summarised by its median over the replicates",
    ),
    "n_intervals": Metric(
        "Intervals", of_one_response=True, meaning="the mean number of intervals in a set"
    ),
    "seconds": Metric(
        "Seconds", "lower", is_main=True, meaning="the time to fit, calibrate and predict"
    ),
    "n_values": Metric(
        "Values in a set",
        "lower",
        meaning="the mean count of whole numbers in a set",
        needs=WHOLE_NUMBERS,
    ),
    "true_coverage": Metric(
        "True coverage",
        meaning="the mean probability of a set under the true distribution",
        needs=KNOWN_DISTRIBUTION,
    ),
    "conditional_gap": Metric(
        "Conditional gap",
        "lower",
        meaning="the mean distance of a set's true probability from the level",
        needs=KNOWN_DISTRIBUTION,
    ),
    "hausdorff": Metric(
        "Hausdorff distance",
        "lower",
        of_one_response=True,
        meaning="the mean distance to the oracle's set",
        needs=KNOWN_DISTRIBUTION,
    ),
    "estimated_gap": Metric(
        "Estimated gap",
        meaning="the conditional gap, as estimated from the test rows",
        needs=DIAGNOSTICS,
    ),
    "worst_slab_coverage": Metric(
        "Worst-slab coverage",
        meaning="the coverage of the slab of predictors that is covered least",
        needs=DIAGNOSTICS,
    ),
    "worst_stretch_coverage": Metric("Worst stretch", needs=STREAM),
    "unbounded": Metric("Share unbounded", needs=STREAM),
    "bounded_size": Metric("Size if bounded", needs=STREAM),
    "drift_alarm": Metric("Drift alarms", needs=STREAM),
    "drift_alarm_row": Metric("Row of the alarm", needs=STREAM),
}
MAIN_METRICS = [name for name, metric in OUR_METRICS.items() if metric.is_main]
COMMON_METRICS = [name for name, metric in OUR_METRICS.items() if metric.needs is None]
"""Those that every trial of a study with one response has."""


def is_group_coverage(name: str) -> bool:
    """Say whether a metric is the coverage within one of a study's groups."""
    return name.startswith("coverage:")


def is_coverage(name: str) -> bool:
    """Say whether a metric should equal the level."""
    return is_group_coverage(name) or (name in OUR_METRICS and name.endswith("coverage"))


def our_metric(name: str) -> Metric:
    """Return a metric that the harness itself computes."""
    return OUR_METRICS.get(name) or Metric(name.replace("coverage:", "Coverage: ", 1))
