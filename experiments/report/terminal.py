"""Blocks on the terminal."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from ..errors import WARNING
from .blocks import Block, Bold, Bullets, Code, Paragraph, Subheading, Table
from .maths import as_typed


def show(blocks: list[Block], stderr: bool = False) -> None:
    """Print paragraphs, lists, commands, and the tables that are meant for the terminal."""
    # Wider than any table, since a number that is cut short or folded misleads.
    console = Console(stderr=stderr, width=1000, highlight=False, soft_wrap=True)
    for block in blocks:
        if isinstance(block, Table) and block.on_terminal:
            console.print(Text("\n") + _text(Bold(block.title)))
            console.print(_grid(block))
        elif isinstance(block, Paragraph | Code):
            console.print(Text("  " * isinstance(block, Code)) + _text(block.text))
        elif isinstance(block, Bullets):
            console.print(*(_text(f"- {item}") for item in block.items), sep="\n")


def show_notes(notes: Iterable[str]) -> None:
    """Print notes on the data, and then, apart and in bold, those that threaten the study."""
    notes = list(dict.fromkeys(notes))
    show([Paragraph(note) for note in notes if not note.startswith(WARNING)])
    if threats := [Paragraph(Bold(note)) for note in notes if note.startswith(WARNING)]:
        show([Paragraph(""), *threats, Paragraph("")], stderr=True)


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), header_style="")
    for place, heading in enumerate(table.header):
        grid.add_column(_text(heading), justify="left" if place < table.text_columns else "right")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid


def _text(text: str) -> Text:
    """Return text that is neither markup nor control codes."""
    plain = "".join(character if character.isprintable() else " " for character in as_typed(text))
    return Text(plain, style="bold" if isinstance(text, Bold | Subheading) else "")
