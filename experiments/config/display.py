"""The keys under ``display``. Hydra never sees them: ``--redraw`` takes them without a config."""

import re
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from ..errors import UsageError, suggest
from ..store.manifest import Display, JobRecord
from ..store.metrics import our_metric
from .values import is_within, split, unquoted

_ARGUMENT = re.compile(r"(\+*|~)display(?:\.([^=]*))?(?:=(.*))?", re.DOTALL)
_KEYS = [key.name for key in fields(Display)]


def is_display(argument: str) -> bool:
    """Say whether an argument sets ``display``, or a key under it."""
    return bool(_ARGUMENT.fullmatch(argument))


def with_arguments(display: Display, arguments: list[str]) -> Display:
    """Return a display with each of the arguments that are for it applied in turn."""
    for found in filter(None, map(_ARGUMENT.fullmatch, arguments)):
        sign, key, text = found.groups()
        if text is None and sign != "~":
            raise UsageError(f"Cannot read {found[0]!r}: write KEY=VALUE.")
        display = with_value(display, key or "", None if sign == "~" else _read(key or "", text))
    return display


def with_value(display: Display, key: str, value: Any) -> Display:
    """Return a display with one dotted key set; the empty key takes a mapping of the others."""
    name, _, labelled = key.partition(".")
    if isinstance(value, dict) and name in ("", "labels"):
        for inner, item in value.items():
            display = with_value(display, f"{key}.{inner}".lstrip("."), item)
        return display
    if name not in _KEYS or (labelled and name != "labels"):
        raise UsageError(f"There is no key display.{key}. {suggest(key, _KEYS)}")
    if name == "metrics":
        names = value if isinstance(value, list) else [value] * (value is not None)
        return replace(display, metrics=list(dict.fromkeys(map(str, names))) or None)
    if isinstance(value, list | dict):
        raise UsageError(f"display.{key} takes one name or text; got {value!r}.")
    if name != "labels":
        text: Any = None if value is None else str(value)
        return replace(display, **{name: text})
    if not labelled and value is not None:
        raise UsageError("Name what a label is for, as in 'display.labels.n_cal=Calibration rows'.")
    if value is None:
        kept = {
            other: text for other, text in display.labels.items() if labelled not in ("", other)
        }
        return replace(display, labels=kept)
    return replace(display, labels=display.labels | {labelled: str(value)})


def check_display(display: Display, jobs: list[JobRecord], measured: set[str]) -> None:
    """Refuse a reference or a metric that no job has."""
    methods = {method.name for job in jobs for method in job.methods}
    if display.reference is not None and display.reference not in methods:
        raise UsageError(
            f"display.reference is {display.reference}, which is not among the methods. "
            f"{suggest(display.reference, methods)}"
        )
    for metric in display.metrics or []:
        check_metric(metric, "display.metrics", measured)


def check_metric(metric: str, key: str, measured: set[str]) -> None:
    """Refuse a metric that ``key`` names and the run does not measure."""
    if metric not in measured:
        needs = our_metric(metric).needs
        advice = f"That needs {needs}." if needs else suggest(metric, measured)
        raise UsageError(f"{key} names {metric}, which this run does not measure. {advice}")


def _read(key: str, text: str) -> Any:
    """Return a value as typed, so that a label may hold braces, commas and backslashes."""
    if text == "null":
        return None
    if key == "metrics":
        return [
            unquoted(item) for item in split(text[1:-1] if is_within("[", text) else text) if item
        ]
    if key.partition(".")[0] in ("", "labels") and is_within("{", text):
        pairs = list(_pairs(text[1:-1]))
        if all(colon for _, colon, _ in pairs):
            return {name: _read(f"{key}.{name}".lstrip("."), item) for name, _, item in pairs}
    return unquoted(text)


def _pairs(text: str) -> Iterator[tuple[str, str, str]]:
    for item in filter(None, split(text)):
        name, colon, value = item.partition(":")
        yield unquoted(name.strip()), colon, value.strip()
