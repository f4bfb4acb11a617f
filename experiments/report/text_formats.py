"""Markdown and CSV, with users' text kept as text."""

import html
import re
from typing import Any

import pandas as pd

from ..files import file_stem
from .blocks import (
    Block,
    Bold,
    Bullets,
    Code,
    Heading,
    Links,
    Paragraph,
    Picture,
    Subheading,
    Table,
)
from .maths import as_typed, convert


def to_markdown(blocks: list[Block]) -> str:
    """Return blocks as GitHub-flavoured Markdown, with figures linked from ``figures/``."""
    linked = {
        name for block in blocks if isinstance(block, Links) for name in block.targets.values()
    }
    parts = []
    for block in blocks:
        if isinstance(block, Table) and block.name in linked:
            parts.append(f'<a id="{block.name}"></a>')
        parts.append(_markdown_block(block))
    return "\n\n".join(parts) + "\n"


def to_csv(frame: pd.DataFrame) -> str:
    """Return CSV in which no text starts a spreadsheet's formula."""
    return (
        frame.map(_escape_formula)
        .rename(columns=_escape_formula)
        .to_csv(index=False, lineterminator="\n")
    )


def _escape_formula(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + as_typed(value)


def _markdown_block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {_markdown(text)}"
        case Paragraph(text):
            return f"> **{_markdown(text)}**" if isinstance(text, Bold) else _markdown_line(text)
        case Bullets(items):
            return "\n".join(f"- {_markdown_line(item)}" for item in items)
        case Links(targets):
            return " · ".join(f"[{_markdown(text)}](#{name})" for text, name in targets.items())
        case Code(text, summary):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            code = f"{fence}\n{text.rstrip()}\n{fence}"
            return (
                f"<details><summary>{summary}</summary>\n\n{code}\n\n</details>"
                if summary
                else code
            )
        case Picture(name=name, caption=caption):
            text = _markdown_line(caption)
            return f"![{text.partition('. ')[0]}](figures/{file_stem(name)}.png)\n\n{text}"
        case Table():
            numeric = len(block.header) - block.text_columns
            rule = [":--"] * block.text_columns + ["--:"] * numeric
            header, *rows = (_cells(row, len(rule)) for row in (block.header, *block.rows))
            grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
            parts = f"**{_markdown(block.title)}**", grid, _markdown_line(block.note)
            if block.folded:
                title = f"<details><summary>{html.escape(as_typed(block.title))}</summary>"
                return "\n\n".join(filter(None, [title, *parts[1:], "</details>"]))
            return "\n\n".join(filter(None, parts))


def _cells(row: list[str], count: int) -> list[str]:
    marks = {Bold: "**", Subheading: "*"}
    cells = [_markdown(cell).join([marks.get(type(cell), "")] * 2) for cell in row]
    return cells + [""] * (count - len(cells))


def _markdown(text: str) -> str:
    return convert(" ".join(text.split()), _escape, _formula)


def _escape(text: str) -> str:
    # An underscore within a word starts no emphasis.
    special = r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])"
    return html.escape(re.sub(special, r"\\\g<0>", text), quote=False)


def _formula(text: str) -> str:
    """Return maths without the characters that Markdown would read first."""
    spelt = {
        r"\|": r"\Vert ",
        "|": r"\vert ",
        "<": r"\lt ",
        ">": r"\gt ",
        "*": r"\ast ",
        "[": r"\lbrack ",
    }
    return f"${re.sub('|'.join(map(re.escape, spelt)), lambda m: spelt[m[0]], text).strip()}$"


def _markdown_line(text: str) -> str:
    """Also keep the start of a line from opening a list or a rule."""
    return re.sub(r"^(\d+(?=[.)] )|(?=[-+=]))", r"\g<0>\\", _markdown(text))
