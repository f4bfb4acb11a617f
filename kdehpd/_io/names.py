"""Column and sheet names: making them unique, and resolving the name that a user typed."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import count

from .messages import InputError, Message, Option, format_list, join_messages
from .strings import clean_text

# The names that pandas and readr save for an unnamed column.
_PLACEHOLDER = re.compile(r"Unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__")


class UnknownNameError(InputError):
    """The file lacks the column or sheet ``name``, which came from ``option`` or from a model."""

    def __init__(
        self, name: str, names: list[str], option: str | None, kind: str, hint: Message = ""
    ) -> None:
        self.name, self.names, self.option = name, names, option
        self.nearest = find_nearest_names(name, names)
        if option and self.nearest:
            choices = join_messages(" or ", (Option(option, other) for other in self.nearest))
            hint = t"{hint} If you mean the nearest, type {choices}"
        problem = t"{Option(option)}: there" if option else "There"
        super().__init__(
            t"{problem} is no {kind} {name!r}.\nThe {kind}s are {format_list(names, 30)}.{hint}"
        )


def normalize_name(name: str) -> str:
    """Return the key by which names match: without case, spaces, underscores or a leading #."""
    return re.sub(r"^#(?=.)|[\s_]", "", unicodedata.normalize("NFKC", clean_text(name)).casefold())


def contains_name(row: Iterable[str], name: str) -> bool:
    """Return whether some cell of ``row`` matches ``name``."""
    key = normalize_name(name)
    # If the name is a word, cells that start like numbers need no slow normalisation.
    skipped_prefixes = tuple("-0123456789") if key[:1].isalpha() else ()
    return any(normalize_name(c) == key for c in row if c and not c.startswith(skipped_prefixes))


def is_unnamed(heading: str) -> bool:
    """Return whether a header cell is blank or a placeholder."""
    return not clean_text(heading) or bool(_PLACEHOLDER.fullmatch(clean_text(heading)))


def make_unique_names(header: list[str]) -> list[str]:
    """Name blank cells by position (column_3), and number duplicate names (area_1, area_2)."""
    names = [
        f"column_{position}" if is_unnamed(heading) else clean_text(heading)
        for position, heading in enumerate(header, 1)
    ]
    counts, used_names = Counter(names), set(names)
    suffixes = {name: count(1) for name in counts}
    for index, name in enumerate(names):
        if counts[name] > 1:
            candidates = (f"{name}_{suffix}" for suffix in suffixes[name])
            names[index] = next(new for new in candidates if new not in used_names)
            used_names.add(names[index])
    return names


def find_nearest_names(name: str, names: list[str]) -> list[str]:
    """Return up to three of ``names`` that are spelt like ``name`` or contain it."""
    key, names_by_key = normalize_name(name), {normalize_name(other): other for other in names}
    keys = difflib.get_close_matches(key, names_by_key)
    keys += [other for other in names_by_key if key and key in other]
    keys.sort(key=lambda other: not other.startswith(key))  # prefix matches first
    return [names_by_key[other] for other in dict.fromkeys(keys)][:3]


def resolve_name(
    name: str, names: list[str], option: str | None, kind: str = "column", hint: Message = ""
) -> str:
    """Return the one element of ``names`` that ``name``, the value of ``option``, refers to."""
    if name in names:
        return name
    key = normalize_name(name)
    matches = [other for other in names if normalize_name(other) == key]
    if len(matches) == 1:
        return matches[0]
    matches = matches or [n for n in names if normalize_name(re.sub(r"_\d+$", "", n)) == key]
    if len(matches) < 2:
        raise UnknownNameError(name, names, option, kind, hint)
    remedy = t"Set {Option(option)} to one of {format_list(matches)}" if option else None
    raise InputError(t"Several {kind}s are named {name!r}. {remedy or 'Rename all but one'}.")


def resolve_names(items: Iterable[str], names: list[str], option: str) -> list[str]:
    """Resolve each of ``items``; an item may hold several comma-separated names."""
    resolved = []
    for item in items:
        parts = [item] if contains_name(names, item) else item.split(",")
        resolved += [resolve_name(part.strip(), names, option) for part in parts]
    return list(dict.fromkeys(resolved))
