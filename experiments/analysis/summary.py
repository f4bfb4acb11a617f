"""Means and Monte Carlo standard errors, from stored trials alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc

from kdehpd._typing import Floats

from ..store import Row, RowKey, Store, rows_of
from ..store.manifest import JobRecord, Manifest, MethodRecord
from ..store.metrics import COMMON_METRICS, is_group_coverage, our_metric


class Estimate(NamedTuple):
    """A value, its standard error, and the number of replicates behind it."""

    value: float
    se: float
    replicates: int


NO_ESTIMATE = Estimate(math.nan, math.nan, 0)


def estimate(values: pd.Series | Floats, median: bool = False) -> Estimate:
    """Return the mean, or the median, with its standard error."""
    numbers = np.asarray(values, np.float64)
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers):
        return NO_ESTIMATE
    se = math.nan
    if len(numbers) > 1 and np.isfinite(numbers).all():
        se = _median_error(numbers) if median else numbers.std(ddof=1) / math.sqrt(len(numbers))
    with np.errstate(invalid="ignore"):
        centre = np.median(numbers) if median else numbers.mean()
    return Estimate(float(centre), float(se), len(numbers))


def _median_error(numbers: Floats) -> float:
    """Return the median's bootstrap standard error, without resampling (Maritz and Jarrett, 1978).

    The rank of a resample's median follows a beta distribution, which gives each sorted value its
    chance.
    """
    half = (len(numbers) + 1) / 2
    chances = np.diff(betainc(half, half, np.linspace(0, 1, len(numbers) + 1)))
    deviations = np.sort(numbers) - np.median(numbers)
    return math.sqrt(chances @ (deviations - chances @ deviations) ** 2)


@dataclass(frozen=True)
class MethodResult:
    """One method's trials within one job."""

    method: MethodRecord
    trials: list[Row]

    @cached_property
    def values(self) -> pd.DataFrame:
        """The metrics, by replicate, of the trials that did not fail."""
        finished = {
            trial["replicate"]: trial["metrics"] for trial in self.trials if not trial["error"]
        }
        table = pd.DataFrame(list(finished.values()), index=list(finished), dtype=np.float64)
        # Sorted, since a group may first appear in any replicate.
        groups = sorted(filter(is_group_coverage, table))
        common = [name for name in COMMON_METRICS if name in table or not finished]
        return table.reindex(
            columns=[*dict.fromkeys([*common, *table.columns.drop(groups)]), *groups]
        )

    @cached_property
    def failures(self) -> list[Row]:
        """The trials that failed."""
        return [trial for trial in self.trials if trial["error"]]

    @property
    def picture(self) -> dict[str, Any]:
        """What the first replicate left for the figures."""
        return self.trials[0].get("picture", {}) if self.trials else {}

    @property
    def coverage_metric(self) -> str:
        """The more precise measure of coverage: true coverage, if the distribution is known."""
        return "true_coverage" if "true_coverage" in self.values else "coverage"

    @property
    def gap_metric(self) -> str | None:
        """The measure of conditional coverage: the true gap, else the estimated one, else none."""
        return next((m for m in ("conditional_gap", "estimated_gap") if m in self.values), None)

    def estimate(self, metric: str) -> Estimate:
        """Return a metric's summary; the median size is the median of the replicates' medians."""
        return self._estimates.get(metric, NO_ESTIMATE)

    @cached_property
    def _estimates(self) -> dict[str, Estimate]:
        return {
            name: estimate(column, our_metric(name).by_median)
            for name, column in self.values.items()
        }


@dataclass(frozen=True)
class JobResult:
    """A job, and each of its methods' trials by name."""

    job: JobRecord
    methods: dict[str, MethodResult]

    @classmethod
    def from_trials(cls, job: JobRecord, trials: dict[RowKey, Row]) -> JobResult:
        """Pick a job's trials from a store's."""
        return cls(job, {m.name: MethodResult(m, rows_of(job, m, trials)) for m in job.methods})

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.job.settings["confidence_level"]

    @property
    def splits_one_table(self) -> bool:
        """Whether the replicates are splits of the same rows, rather than fresh draws."""
        return bool(self.job.checksums) and not self.job.scenario

    @property
    def metrics(self) -> list[str]:
        """Every metric that some method has."""
        return list(dict.fromkeys(name for m in self.methods.values() for name in m.values))


@dataclass(frozen=True)
class Results:
    """The current trials of a store."""

    manifest: Manifest
    jobs: list[JobResult]

    @classmethod
    def load(cls, store: Store) -> Results:
        """Read the trials that the manifest names."""
        manifest, trials = store.manifest(), store.rows()
        return cls(manifest, [JobResult.from_trials(job, trials) for job in manifest.jobs])

    def by_study(self) -> dict[str, list[JobResult]]:
        """Return the jobs of each study."""
        return self._group_jobs("study")

    def group_by_part(self) -> dict[str, list[JobResult]]:
        """Return the jobs of each part of a suite."""
        return self._group_jobs("part")

    def _group_jobs(self, field: str) -> dict[str, list[JobResult]]:
        groups: dict[str, list[JobResult]] = {}
        for result in self.jobs:
            groups.setdefault(getattr(result.job, field), []).append(result)
        return groups

    def summary(self) -> pd.DataFrame:
        """Return the lines of ``summary.csv``."""
        return pd.DataFrame(
            {
                "study": result.job.study,
                "method": name,
                "metric": metric,
                **method.estimate(metric)._asdict(),
                "failed": len(method.failures),
                **result.job.settings,
            }
            for result in self.jobs
            for name, method in result.methods.items()
            for metric in method.values
        )


def varying_settings(jobs: list[JobResult]) -> list[str]:
    """Return the settings that differ among jobs."""
    keys = dict.fromkeys(key for result in jobs for key in result.job.settings)
    return [key for key in keys if len({result.job.settings.get(key) for result in jobs}) > 1]


def describe_settings(result: JobResult, keys: list[str]) -> str:
    """Return ``key=value`` for each of some settings."""
    return ", ".join(f"{key}={result.job.settings.get(key)}" for key in keys)


def describe_job(result: JobResult, keys: list[str]) -> str:
    """Return a job's study, followed by ``key=value`` for each of some settings."""
    return ", ".join(filter(None, [result.job.study, describe_settings(result, keys)]))
