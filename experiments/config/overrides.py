"""Command-line overrides: reading them, and expanding sweeps into one list per job."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path

from hydra.core.override_parser.types import Glob, RangeSweep
from hydra.core.override_parser.types import Override as Parsed

from ..errors import UsageError
from ..limits import MOST_JOBS, check_jobs
from .catalogue import config_names
from .values import holds_text, parse, spell, split


@dataclass(frozen=True)
class Override:
    """One ``key=value`` argument, with a Hydra override for each value that it sweeps over."""

    key: str
    lines: list[str]
    is_sweep: bool

    @property
    def values(self) -> list[str]:
        """The values, as Hydra's grammar spells them."""
        return [line.partition("=")[2] for line in self.lines]

    @property
    def argument(self) -> str:
        """One argument that, with ``-m``, gives these lines again."""
        return ",".join([self.lines[0], *self.values[1:]])


def parse_overrides(arguments: list[str], multirun: bool, folder: Path) -> dict[str, Override]:
    """Return the overrides by key; of two for one key, the later stands."""
    overrides = (_read(argument, multirun, folder) for argument in arguments)
    return {override.key: override for override in overrides}


def count_jobs(overrides: dict[str, Override]) -> int:
    """Return the number of combinations of the swept values."""
    return math.prod(len(override.lines) for override in overrides.values())


def expand(overrides: dict[str, Override]) -> list[dict[str, str]]:
    """Return every combination of the swept values, as one override line per key."""
    combinations = itertools.product(*(override.lines for override in overrides.values()))
    return [dict(zip(overrides, lines, strict=True)) for lines in combinations]


def _read(argument: str, multirun: bool, folder: Path) -> Override:
    left, equals, value = argument.partition("=")
    if not equals and not argument.startswith("~"):
        raise UsageError(f"Cannot read {argument!r}: write KEY=VALUE, or see kdehpd --help.")
    if (named := parse(left + "=0" * bool(equals))) is None:
        raise UsageError(f"Cannot read the key of {argument!r}.")
    key = named.key_or_group
    if re.match(r"hydra($|[./])", key):
        raise UsageError(f"{key} has no effect here. The output's folder is out=FOLDER.")
    if not equals:
        return Override(key, [argument], is_sweep=False)
    if re.search(r"\b(sort|shuffle)\(.*\brange\(", value):  # Hydra would list the whole range
        raise UsageError(f"Cannot sweep {argument}: write range(START,STOP,STEP) by itself.")

    is_function = multirun and re.fullmatch(r"(choice|range|glob)\(.*\)", value)
    parsed = None if holds_text(key) and not is_function else parse(argument)
    if parsed is not None and parsed.is_sweep_override():
        values, is_sweep = _swept_values(parsed, argument, folder), True
    else:
        items = split(value)
        is_sweep = multirun and len(items) > 1 and all(items)
        values = items if is_sweep else [value]
    lines = dict.fromkeys(f"{left}={spell(key, value)}" for value in values)
    return Override(key, list(lines), is_sweep)


def _swept_values(parsed: Parsed, argument: str, folder: Path) -> list[str]:
    sweep = parsed.value()
    if isinstance(sweep, Glob):
        if not (names := sweep.filter(config_names(parsed.key_or_group, folder))):
            raise UsageError(f"{argument} matches nothing: glob picks among the names of studies.")
        return names
    if not parsed.is_discrete_sweep():
        raise UsageError(f"Cannot sweep {argument}: list the values, or use range().")
    try:
        values = list(itertools.islice(parsed.sweep_string_iterator(), MOST_JOBS + 1))
    except ValueError:  # a step of 0
        values = []
    if not values:
        raise UsageError(f"{argument} has no values: write range(START,STOP,STEP).")
    check_jobs(len(values))
    if isinstance(sweep, RangeSweep):  # 0.8, not the sum of its steps, 0.7999999999999999
        return [v if v.lstrip("-").isdigit() else repr(float(f"{float(v):.12g}")) for v in values]
    return values
