"""Errors that the command shows as a line or two, without a traceback."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any

# The prefix of a note that casts doubt on a study's results. Such notes are shown apart, in bold.
WARNING = "Warning: "


class UsageError(ValueError):
    """Something that the user can mend; the message says how."""


class DataUnavailable(UsageError):
    """A public data file is neither on this machine nor to be had from its address."""


def suggest(name: str, known: Iterable[str], limit: int = 30, prefix: str = "") -> str:
    """Return a sentence with the known names nearest to ``name``, or else all of them."""
    names = sorted(known)
    near = difflib.get_close_matches(name, names, n=3, cutoff=0.8)
    if near := near or difflib.get_close_matches(name, names, n=3):
        return f"Did you mean {' or '.join(prefix + name for name in near)}?"
    return f"Choose from {', '.join(names[:limit])}{', ...' if len(names) > limit else '.'}"


def passes_keys_to[Target](other: Callable[..., Any]) -> Callable[[Target], Target]:
    """Say where a ``_target_``'s ``**keys`` go, so that advice on keys can know which exist."""

    def mark(target: Any) -> Any:
        target.passes_keys_to = other
        return target

    return mark


def check_count(value: object, key: str, least: int = 1) -> int:
    """Return a whole number that is at least ``least``."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise UsageError(f"{key} must be a whole number, {least} or more; got {value!r}.")
    return value


def first_line(error: BaseException) -> str:
    """Return the first line of an error's message."""
    return next(iter(str(error).strip().splitlines()), type(error).__name__)
