"""The bands of ``tolerances.yaml``: which rule applies to a cell, and what it allows."""

import math
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from .summary import Estimate

Rule = dict[str, Any]


class PaperCell(NamedTuple):
    """The key of one number in the paper's tables."""

    study: str
    method: str
    metric: str


class Band(NamedTuple):
    """A closed range of values."""

    low: float
    high: float

    def holds(self, value: float) -> bool:
        """Say whether a value is inside; NaN never is."""
        return self.low <= value <= self.high


@cache
def tolerances() -> dict[str, Any]:
    """Return the rules."""
    return yaml.safe_load(Path(__file__).with_name("tolerances.yaml").read_text("utf-8"))


def rule_for(kind: str, cell: PaperCell) -> Rule | None:
    """Return the first rule of a kind that applies to a cell."""
    for rule in tolerances()[kind]:
        fields = ((value, rule.get(name, ["*"])) for name, value in cell._asdict().items())
        if all(any(fnmatchcase(value, p) for p in patterns) for value, patterns in fields):
            return rule
    return None


def band_of(rule: Rule, ours: Estimate, paper: Estimate | None) -> Band:
    """Return what a rule allows, around its own ``value`` or else the paper's."""
    if "between" in rule:
        return Band(*rule["between"])
    assert paper is not None
    centre = rule.get("value", paper.value)
    if "ratio_between" in rule:
        return Band(*(centre * ratio for ratio in rule["ratio_between"]))
    if "standard_errors" in rule:
        reach = rule["standard_errors"] * combined_error(ours, paper)
    else:
        reach = rule["absolute"] if "absolute" in rule else centre * rule["relative"]
    return Band(centre - reach, centre + reach)


def combined_error(ours: Estimate, paper: Estimate) -> float:
    """Return the standard error of ours minus the paper's.

    Where the paper prints none, its replicates are taken to vary as ours do.
    """
    theirs = paper.se
    if math.isnan(theirs):
        theirs = ours.se * math.sqrt(ours.replicates / paper.replicates)
    return math.hypot(ours.se, theirs)
