"""Errors and notes for users. A message is a t-string that holds each option it names as data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from string.templatelib import Template, convert
from typing import Any

import numpy as np

type Message = str | Template

# The prefix of a note that casts doubt on the results. Front ends show such notes in bold.
WARNING = "Warning: "
SAVE_AS = "Save the table as CSV, xlsx or Parquet."


@dataclass(frozen=True)
class Option:
    """An option and, optionally, a value for it. Each front end renders it in its own syntax."""

    name: str
    value: str | list[str] | None = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value}"


CATEGORICAL, IGNORE, MISSING = Option("categorical"), Option("ignore"), Option("missing")
ENCODING, HEADER_ROW = Option("encoding"), Option("header_row")
PREDICTORS, SEPARATOR, SHEET = Option("predictors"), Option("separator"), Option("sheet")


class InputError(ValueError):
    """A problem with a user's file or options, which the user can correct."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message

    def __str__(self) -> str:
        return render_message(self.message)


def render_message(message: Message, format_option: Callable[[Option], str] = str) -> str:
    """Return the text of ``message``, with each ``Option`` rendered by ``format_option``."""
    if isinstance(message, str):
        return message
    parts = []
    for part in message:
        if isinstance(part, str):
            parts.append(part)
        elif isinstance(part.value, Option):
            parts.append(format_option(part.value))
        elif isinstance(part.value, Template):
            parts.append(render_message(part.value, format_option))
        else:
            parts.append(format(convert(part.value, part.conversion), part.format_spec))
    return "".join(parts)


def join_messages(separator: str, items: Iterable[Message | Option]) -> Template:
    """Join ``items`` as ``str.join`` does, keeping their options as data."""
    joined = t""
    for index, item in enumerate(items):
        joined += t"{separator if index else ''}{item}"
    return joined


def format_list(items: Iterable[Any], max_count: int = 6) -> str:
    """Return the first ``max_count`` items on one line, with strings quoted and truncated."""
    items = list(items)
    shown = [
        repr(item if len(item) <= 60 else item[:57] + "...") if isinstance(item, str) else str(item)
        for item in items[:max_count]
    ]
    omitted_count = len(items) - max_count
    return ", ".join(shown) + (f" and {omitted_count:,} more" if omitted_count > 0 else "")


def format_count(count: int | np.integer, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
