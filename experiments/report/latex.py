"""A table as LaTeX that needs no package, with users' text kept as text."""

import re
import unicodedata

from ..files import file_stem
from .blocks import Bold, Subheading, Table
from .maths import convert, printed_length, wrap

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    **{
        sign: rf"\ensuremath{{\{name}}}"
        for sign, name in zip("≤≥≈≠∞", ["leq", "geq", "approx", "neq", "infty"], strict=True)
    },
    "\N{MINUS SIGN}": r"\ensuremath{-}",
    # After a line break, these two would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}
# What fits on a page in \footnotesize: lines under a long caption, and characters in 6.5 inches.
_MOST_ROWS, _MOST_CHARACTERS, _CHARACTERS_BETWEEN_COLUMNS = 40, 118, 2
_FLOATS_THAT_MAY_WAIT = 10
_LIKE_LATIN_LETTERS = "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron"


def to_latex(table: Table) -> str:
    """Return a ``table`` environment, continued in further ones if it is too long or too wide."""
    pieces = [(rows, columns) for columns in _column_sets(table) for rows in _row_sets(table)]
    lines = [r"% The rules are those of \usepackage{booktabs}, if the document has it."]
    for place, (rows, columns) in enumerate(pieces):
        if place and not place % _FLOATS_THAT_MAY_WAIT:
            lines.append(r"\clearpage")
        caption = [
            rf"\caption{{{_latex(f'{table.title}. {table.note}')}}}",
            rf"\label{{tab:{file_stem(table.name or table.title)}}}",
        ]
        if place:
            caption = [
                rf"\addtocounter{{table}}{{-1}}\caption[]{{{_latex(table.title)} (continued).}}"
            ]
        lines += [
            r"\begin{table}[htbp]",
            r"\footnotesize\setlength{\tabcolsep}{4pt}",
            r"\ifdefined\toprule\else\let\toprule\hline\let\midrule\hline\let\bottomrule\hline\fi",
            *caption,
            r"\smallskip\makebox[\linewidth]{%",  # centred, even if it is wider than the text
            *_tabular(table, rows, columns),
            "}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _tabular(table: Table, rows: list[list[str]], columns: list[int]) -> list[str]:
    sides = ["l" if column < table.text_columns else "r" for column in columns]
    header = [_heading(table, *each) for each in zip(columns, sides, strict=True)]
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", " & ".join(header) + r" \\"]
    for place, row in enumerate(rows):
        if not place or isinstance(row[0], Subheading):
            lines.append(r"\midrule")
        if isinstance(row[0], Subheading):
            lines.append(rf"\multicolumn{{{len(columns)}}}{{l}}{{\textit{{{_latex(row[0])}}}}} \\")
        else:
            lines.append(" & ".join(_cell(row[column]) for column in columns) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}%"]


def _heading(table: Table, column: int, side: str) -> str:
    lines = [_latex(line) for line in wrap(table.header[column], _width(table, column))]
    if len(lines) < 2:
        return "".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _cell(text: str) -> str:
    escaped = _latex(text)
    if re.fullmatch(r"-[\d.]+(e[-+]\d+)?%?( \(.*\))?", text):
        escaped = f"$-${escaped[1:]}"
    return rf"\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped


def _width(table: Table, column: int) -> int:
    """Return a column's characters, once its heading is broken into lines."""
    cells = [row[column] for row in table.rows if not isinstance(row[0], Subheading)]
    return max(map(printed_length, [*cells, *wrap(table.header[column], 1)]), default=0)


def _column_sets(table: Table) -> list[list[int]]:
    """Share the columns of numbers evenly among as few tables as fit; each has the words too."""
    widths = [_width(table, c) + _CHARACTERS_BETWEEN_COLUMNS for c in range(len(table.header))]
    words, numbers = range(table.text_columns), range(table.text_columns, len(widths))
    room = max(_MOST_CHARACTERS - sum(widths[: table.text_columns]), _MOST_CHARACTERS // 3)
    count = max(-(-sum(widths[table.text_columns :]) // room), 1)
    each = max(-(-len(numbers) // count), 1)
    return [[*words, *numbers[start : start + each]] for start in range(0, len(numbers) or 1, each)]


def _row_sets(table: Table) -> list[list[list[str]]]:
    """Share the lines evenly among pages; each page starts with the subheading that it is under."""
    each = -(-len(table.rows) // max(-(-len(table.rows) // _MOST_ROWS), 1))
    pages: list[list[list[str]]] = [[]]
    subheading: list[list[str]] = []
    for place, row in enumerate(table.rows):
        if place and not place % each:
            if isinstance(pages[-1][-1][0], Subheading):
                pages[-1].pop()
            pages.append([] if isinstance(row[0], Subheading) else list(subheading))
        if isinstance(row[0], Subheading):
            subheading = [row]
        pages[-1].append(row)
    return pages


def _latex(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFC", text).split())
    return convert(plain, lambda piece: "".join(map(_character, piece)), "${}$".format)


def _character(character: str) -> str:
    """Return a character for pdfLaTeX, which has Greek letters only as maths."""
    if greek := re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")
    ):
        name = greek[2].lower().replace("lamda", "lambda")
        name = name.title() if greek[1] == "CAPITAL" else name
        if name not in _LIKE_LATIN_LETTERS.split() and "\u0391" <= character <= "\u03c9":
            return rf"\ensuremath{{\{name}}}"
    return _LATEX.get(character, character) if character.isprintable() else ""
