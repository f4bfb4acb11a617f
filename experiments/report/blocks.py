"""The pieces of a report. Their text is plain but for marked maths, and each format escapes it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from ..store.metrics import our_metric

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Heading(NamedTuple):
    text: str
    level: int = 2


class Paragraph(NamedTuple):
    text: str


class Bullets(NamedTuple):
    items: list[str]


class Links(NamedTuple):
    """A line of links to tables: each text with its table's ``name``."""

    targets: dict[str, str]


class Code(NamedTuple):
    """Text in a fixed-width block, folded away under ``summary`` if there is one."""

    text: str
    summary: str = ""


class Bold(str):
    """The text of a table's cell, to be set in bold."""


class Subheading(str):
    """The only cell of a table's line, which heads the lines under it."""


@dataclass(frozen=True)
class Table:
    """A table for people, and the numbers behind it; with a ``name`` it gets files of its own."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    _: KW_ONLY
    text_columns: int = 1
    """How many columns, from the left, hold words rather than numbers."""
    name: str | None = None
    numbers: pd.DataFrame | None = None
    on_terminal: bool = False
    folded: bool = False
    """Whether the report shows only its title, until the reader opens it."""


@dataclass(frozen=True)
class Picture:
    """A figure, drawn only when it is needed."""

    name: str
    caption: str
    size: tuple[float, float]
    draw: Callable[["Figure"], None]


Block = Heading | Paragraph | Bullets | Links | Code | Table | Picture


def metric_label(metric: str) -> str:
    """Return the heading of one of our metrics."""
    return our_metric(metric).label
