"""The paper's numbers, and the jobs of a run that can be set beside them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .bands import PaperCell, rule_for, tolerances
from .summary import Estimate, JobResult, MethodResult, Results


class Twin(NamedTuple):
    """A method's variant that follows the authors' scripts wherever they differ from the paper."""

    names: list[str]
    """Its name, and then any other that it has in stored runs."""

    def within(self, result: JobResult) -> MethodResult | None:
        """Return its trials in a job, if it ran there."""
        return next((result.methods[name] for name in self.names if name in result.methods), None)


@cache
def published() -> pd.DataFrame:
    """Return every number of the paper's nine tables, indexed by ``PaperCell``."""
    return pd.read_csv(Path(__file__).with_name("published.csv"), index_col=PaperCell._fields)


@cache
def twins() -> dict[str, Twin]:
    """Return the twin of each method that has one."""
    return {method: Twin(names) for method, names in tolerances()["twins"].items()}


def described_method(name: str) -> str:
    """Return the paper's method that a twin stands for; any other name as it is."""
    return next((method for method, twin in twins().items() if name in twin.names), name)


@cache
def published_estimate(cell: PaperCell) -> Estimate | None:
    """Return the paper's number for a cell; a twin has that of its method."""
    cell = cell._replace(method=described_method(cell.method))
    if cell not in published().index:
        return None
    value, se = published().loc[cell, ["value", "se"]]
    if misprint := rule_for("misprinted_errors", cell):
        se = misprint["se"]
    return Estimate(value, se, tolerances()["paper_replicates"][cell.study])


def paper_jobs(results: Results) -> dict[str, JobResult]:
    """Return, by study, the first job that runs a method of the paper at its settings."""
    jobs: dict[str, JobResult] = {}
    for result in results.jobs:
        study = result.job.study
        in_paper = any(
            published_estimate(PaperCell(study, name, "size")) for name in result.methods
        )
        if result.job.as_packaged and in_paper:
            jobs.setdefault(study, result)
    return jobs


def method_changes(result: JobResult) -> list[str]:
    """Return the arguments that change a method of the paper from its packaged config."""
    in_paper = published().index.unique("method")
    prefixes = tuple(f"method.{n}." for n in result.methods if described_method(n) in in_paper)
    return [line for line in result.job.arguments if line.lstrip("+~").startswith(prefixes)]
