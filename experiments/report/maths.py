"""Maths in the labels that a user writes, and in no other text.

A label's formulas are enclosed in two marks, which survive being joined with other text. Each
format then sets what is between them as maths, and escapes the rest.
"""

import base64
import io
import re
from collections.abc import Callable
from functools import cache

# Unicode keeps these two for a program's own use.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
# Pandoc's rule, by which "$5 to $10" is text.
_TYPED = re.compile(r"(?<!\\)\$([^\s$](?:[^$]*[^\s$])?)\$(?!\d)")
_MARKED = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")


def with_maths(label: str) -> str:
    """Return a user's label with each formula between dollar signs marked as maths."""

    def mark(found: re.Match[str]) -> str:
        formula = _spelt_out(found[1])
        return _OPEN + formula + _CLOSE if _is_formula(formula) else found[0]

    return _TYPED.sub(mark, label)


def unread_maths(label: str) -> list[str]:
    """Return what looks like a formula in a label, but cannot be set as one."""
    return [found[0] for found in _TYPED.finditer(label) if not _is_formula(_spelt_out(found[1]))]


def has_maths(text: str) -> bool:
    """Say whether any formula is marked in a text."""
    return _OPEN in text


def as_typed(text: str) -> str:
    """Return text with its dollar signs back in the place of the marks."""
    return _MARKED.sub(r"$\1$", text)


def convert(text: str, plain: Callable[[str], str], maths: Callable[[str], str]) -> str:
    """Return text with one function applied to its formulas, and another to the rest."""
    # Checked again, since a data file could hold the marks too.
    return "".join(
        maths(piece) if place % 2 and _is_formula(piece) else plain(piece)
        for place, piece in enumerate(_MARKED.split(text))
    )


def words(text: str) -> list[str]:
    """Split text at the spaces that are outside its formulas."""
    return re.findall(f"(?:{_OPEN}[^{_CLOSE}]*{_CLOSE}|\\S)+", text)


def printed_length(text: str) -> int:
    """Return about how many characters a text takes up in print."""
    return len(
        convert(
            text, str, lambda formula: re.sub(r"\\[A-Za-z]+", "x", re.sub(r"[{}_^ ]", "", formula))
        )
    )


def wrap(text: str, width: int) -> list[str]:
    """Return lines of at most ``width`` characters, unless a word or a formula is longer."""
    lines: list[str] = []
    for word in words(text):
        if lines and printed_length(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


@cache
def as_svg(formula: str) -> tuple[str, float]:
    """Return a formula in 10-point type as base64 SVG, and its points below the baseline."""
    from matplotlib import rc_context
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import math_to_image

    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "", "savefig.transparent": True, "text.parse_math": True}):
        depth = math_to_image(f"${formula}$", buffer, FontProperties(size=10), format="svg")
    dateless = re.sub(rb"<metadata>.*</metadata>", b"", buffer.getvalue(), flags=re.DOTALL)
    return base64.b64encode(dateless).decode(), float(depth)


def _spelt_out(formula: str) -> str:
    """Return a formula without the everyday short forms that matplotlib does not know."""
    formula = re.sub(r"\\([lg]e)(?![A-Za-z])", r"\\\1q", formula)
    return re.sub(r"\\frac(\d)(\d)", r"\\frac{\1}{\2}", formula)


@cache
def _is_formula(text: str) -> bool:
    """Say whether matplotlib can set it; it knows the usual symbols, and no command that acts."""
    from matplotlib.mathtext import MathTextParser

    if re.search(r"(?<!\\)[%#&]|[$`\n]", text) or not text.isascii():
        return False
    try:
        MathTextParser("path").parse(f"${text}$")
    except ValueError, RecursionError:
        return False
    return True
