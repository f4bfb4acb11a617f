"""A value as it was typed, in Hydra's grammar, which would change or refuse many names."""

import re
from functools import cache

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override as Parsed
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from ..errors import UsageError

# Keys that hold a path or a name, or a list of names: 1.10 is not 1.1 there, nor ${k} a reference.
_TEXT_KEY = re.compile(
    r"out|study\.(path|target|group|sheet|title|plot_against|timestamp)"
    r"|method\.[^.]+\.script|(method|metric)\.[^.]+\.meta\.(label|description|colour|marker)"
)
_TEXTS_KEY = re.compile(r"study\.(predictors|categorical|missing|files)")
_QUOTED = re.compile(r"""\s*(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*(?=$|[,\]}])""", re.DOTALL)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}

_parser = cache(OverridesParser.create)


def parse(line: str) -> Parsed | None:
    """Return Hydra's reading of ``key=value``, or None if its grammar refuses the line."""
    try:
        return _parser().parse_overrides([line])[0]
    except HydraException:
        return None
    except AttributeError:
        if __debug__:
            raise
        # Hydra's parser consumes "(" and ":" inside assert statements, which -O removes.
        raise UsageError(
            "Hydra cannot parse a function call or a mapping while Python's optimisation is on; "
            f"got {line.partition('=')[2]!r}. Unset PYTHONOPTIMIZE, and do not pass -O."
        ) from None


def holds_text(key: str) -> bool:
    """Say whether a key's values are taken as typed."""
    return bool(_TEXT_KEY.fullmatch(key) or _TEXTS_KEY.fullmatch(key))


def spell(key: str, value: str) -> str:
    """Return one value of a key, quoted wherever Hydra would otherwise misread it."""
    if not holds_text(key):
        return _spell_any(value)
    if value == "null" and key not in ("study.path", "study.target"):
        return value
    # A lone target in brackets is a name, such as [kg].
    takes_list = _TEXTS_KEY.fullmatch(key) or (key == "study.target" and split(value[1:-1])[1:])
    if takes_list and is_within("[", value):
        return f"[{','.join(_spell_text(item) for item in split(value[1:-1]) if item)}]"
    return _spell_text(value)


def without_interpolation(line: str) -> str:
    """Return an override in which a path or a name keeps any ``${`` as text."""
    if holds_text(line.partition("=")[0].lstrip("+")):
        return re.sub(r"(\\*)\$\{", r"\1\1\\${", line)
    return line


def split(text: str) -> list[str]:
    """Split at the commas that are outside quotes and brackets.

    A quote counts only around a whole item, so the apostrophe of ``Men's wage`` is a letter.
    """
    items, start, place, at_item = [], 0, 0, True
    awaited: list[str] = []
    while place < len(text):
        if at_item and (quoted := _QUOTED.match(text, place)):
            place, at_item = quoted.end(), False
            continue
        character = text[place]
        place, at_item = place + 1, character in ",[:"
        if character in _CLOSERS and _CLOSERS[character] in text[place:]:
            awaited.append(_CLOSERS[character])
        elif awaited and character == awaited[-1]:
            awaited.pop()
        elif character == "," and not awaited:
            items.append(text[start : place - 1].strip())
            start = place
    return [*items, text[start:].strip()]


def unquoted(text: str) -> str:
    """Return text without the quotes around it, if it has any."""
    parsed = parse(f"key={text}") if _QUOTED.fullmatch(text) else None
    return text if parsed is None else str(parsed.value())


def _spell_text(text: str) -> str:
    if re.fullmatch(r"(?!(?i:true|false|null|inf|nan)$)[A-Za-z/][\w/.-]*", text, re.ASCII):
        return text
    return text if _QUOTED.fullmatch(text) and parse(f"key={text}") else _quote(text)


def _spell_any(value: str) -> str:
    """Quote the parts that Hydra's grammar refuses, such as ``Größe`` or ``sin(x)``."""
    if (parsed := parse(f"key={value}")) and not parsed.is_sweep_override():
        return value
    if is_within("[", value):
        return f"[{','.join(_spell_any(item) for item in split(value[1:-1]) if item)}]"
    if is_within("{", value):
        pairs = (item.partition(":") for item in split(value[1:-1]))
        mapping = ",".join(f"{name}:{_spell_any(item.strip())}" for name, _, item in pairs)
        if parse(f"key={{{mapping}}}"):
            return f"{{{mapping}}}"
    return _quote(value)


def is_within(opener: str, value: str) -> bool:
    return value.startswith(opener) and value.endswith(_CLOSERS[opener])


def _quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
