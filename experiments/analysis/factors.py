"""A run as a factorial design: what varies among its jobs, each of which is a cell."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..store.manifest import JobRecord, MethodRecord
from .summary import NO_ESTIMATE, Estimate, JobResult

_SAMPLE_SIZES = "n_train", "n_cal"


class Factor(NamedTuple):
    """A setting, with any others that vary together with it."""

    keys: list[str]
    levels: list[tuple[Any, ...]]
    """Each level's value of each key. Numbers rise, and other values come as they were given."""
    is_numeric: bool


class DesignCell(NamedTuple):
    """A job, and the index of its level within each factor."""

    result: JobResult
    level_indices: tuple[int, ...]


@dataclass(frozen=True)
class Design:
    """Factors from the outermost to the innermost, and the cells in that order."""

    factors: list[Factor]
    cells: list[DesignCell]

    @classmethod
    def from_jobs(cls, jobs: list[JobResult]) -> Design:
        """Find the factors. Names go outside and sample sizes inside, to be read along a line."""
        keys = list(dict.fromkeys(key for result in jobs for key in result.job.settings))
        distinct: list[tuple[dict[str, Any], JobResult]] = []
        for result in jobs:
            job_settings = {"study": result.job.study}
            job_settings |= {key: _get_setting(result.job, key) for key in keys}
            # If each part of a suite varies one setting, they all repeat the base job: keep one.
            if not any(s == job_settings and _have_equal_trials(result, r) for s, r in distinct):
                distinct.append((job_settings, result))
        settings, jobs = [s for s, _ in distinct], [result for _, result in distinct]
        if len({tuple(values.values()) for values in settings}) < len(jobs):
            settings = [s | {"part": r.job.part} for s, r in zip(settings, jobs, strict=True)]
        columns = {key: [values[key] for values in settings] for key in settings[0]}
        factors = sorted(
            (_build_factor(group, columns) for group in _group_varying_keys(columns)),
            key=lambda f: (f.is_numeric, f.is_numeric and bool({*f.keys} & {*_SAMPLE_SIZES})),
        )
        cells = [
            DesignCell(
                result, tuple(f.levels.index(tuple(map(values.get, f.keys))) for f in factors)
            )
            for result, values in zip(jobs, settings, strict=True)
        ]
        return cls(factors, sorted(cells, key=lambda cell: cell.level_indices))

    @property
    def results(self) -> list[JobResult]:
        """The cells' jobs."""
        return [cell.result for cell in self.cells]

    @cached_property
    def methods(self) -> dict[str, MethodRecord]:
        """Every method that runs in some cell, by name."""
        return {method.name: method for result in self.results for method in result.job.methods}

    @cached_property
    def metrics(self) -> list[str]:
        """Every metric that some cell has."""
        return list(dict.fromkeys(metric for result in self.results for metric in result.metrics))

    @property
    def coverage_metric(self) -> str:
        """The most precise measure of coverage that every cell has."""
        is_exact = all("true_coverage" in result.metrics for result in self.results)
        return "true_coverage" if is_exact else "coverage"

    def get_estimates(self, metric: str) -> list[list[Estimate]]:
        """Return a metric's estimates, with a row for each cell and a column for each method."""
        return [
            [r.methods[m].estimate(metric) if m in r.methods else NO_ESTIMATE for m in self.methods]
            for r in self.results
        ]

    def get_settings(self, cell: DesignCell) -> dict[str, Any]:
        """Return the value of each factor's keys in a cell."""
        return {
            key: value
            for factor, index in zip(self.factors, cell.level_indices, strict=False)
            for key, value in zip(factor.keys, factor.levels[index], strict=True)
        }


def _get_setting(job: JobRecord, key: str) -> Any:
    """Return a key's value in a job, from its config if only other jobs sweep that key."""
    if key in job.settings:
        return job.settings[key]
    value: Any = {
        "study": job.config,
        "method": {m.name: m.config for m in job.methods},
        "seed": job.seed,
    }
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return json.dumps(value) if isinstance(value, dict | list) else value


def _have_equal_trials(first: JobResult, second: JobResult) -> bool:
    return first.methods.keys() == second.methods.keys() and all(
        method.values.drop(columns="seconds").equals(
            second.methods[name].values.drop(columns="seconds")
        )
        for name, method in first.methods.items()
    )


def _group_varying_keys(columns: dict[str, list[Any]]) -> list[list[str]]:
    """Group the keys that vary: each joins the first key that it changes together with."""
    varying = [key for key, values in columns.items() if len(set(values)) > 1]
    groups: dict[str, list[str]] = {}
    for key in sorted(varying, key=lambda key: -len(set(columns[key]))):
        matches = (other for other in groups if _is_determined_by(key, other, columns))
        groups.setdefault(next(matches, key), []).append(key)
    if "study" in groups:  # its own sample sizes are a part of what a study is
        groups["study"] = [key for key in groups["study"] if key not in _SAMPLE_SIZES]
    return [groups[group_key] for group_key in varying if group_key in groups]


def _is_determined_by(key: str, group_key: str, columns: dict[str, list[Any]]) -> bool:
    """Say whether two keys change together, or a study or a sample size determines the other."""
    pair_count = len(set(zip(columns[group_key], columns[key], strict=True)))
    may_repeat = group_key == "study" or {group_key, key} == {*_SAMPLE_SIZES}
    is_one_to_one = pair_count == len(set(columns[key]))
    return pair_count == len(set(columns[group_key])) and (may_repeat or is_one_to_one)


def _build_factor(keys: list[str], columns: dict[str, list[Any]]) -> Factor:
    levels = list(dict.fromkeys(zip(*(columns[key] for key in keys), strict=True)))
    is_numeric = keys[0] != "seed" and all(type(level[0]) in (int, float) for level in levels)
    return Factor(
        keys, sorted(levels, key=lambda level: level[0]) if is_numeric else levels, is_numeric
    )
