"""A suite's file: its title, the sections of its report, and the overrides of each part."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeGuard

import yaml

from ..errors import UsageError, suggest
from ..files import read_utf8
from ..store.manifest import Display, FirstRun
from .display import is_display, with_arguments, with_value

_KEYS = "title", "sections", "parts", "every_part", "display", "data", "first_run"
_COMMAS = "Within brackets or braces, put quotes around an item that has a comma."


@dataclass(frozen=True)
class Suite:
    """Each part is a list of command-line arguments, which may sweep."""

    title: str | None
    sections: list[str]
    parts: dict[str, list[str]]
    display: Display = field(default_factory=Display)
    data: dict[str, str] = field(default_factory=dict)
    """The checksums that some files must have, by path."""
    first_run: FirstRun | None = None


def read_suite(file: Path) -> Suite:
    """Return the suite in a file, or say what is wrong with it."""
    try:
        content = yaml.safe_load(read_utf8(file))
    except yaml.YAMLError as error:
        raise UsageError(f"Cannot read {file}: {' '.join(str(error).split())[:300]}") from None
    content = content if isinstance(content, dict) else {}
    for key in set(content) - set(_KEYS):
        raise UsageError(f"Nothing reads the key {key} in {file}. {suggest(str(key), _KEYS)}")
    title, parts = content.get("title"), content.get("parts")
    sections = content.get("sections", ["factorial", "studies"])
    every_part = content.get("every_part", [])
    if not isinstance(parts, dict) or not parts or not all(map(_is_texts, parts.values())):
        raise UsageError(
            f"{file} needs parts, each a list: parts: {{first: [study=bimodal]}}. {_COMMAS}"
        )
    if not _is_texts(sections):
        raise UsageError(f"The sections of {file} must be a list of names, such as [studies].")
    if not _is_texts(every_part):
        raise UsageError(
            f"every_part in {file} must be a list, such as [replicates=200]. {_COMMAS}"
        )
    for key in ("display", "data", "first_run"):
        if not isinstance(content.setdefault(key, {}), dict):
            raise UsageError(f"{key} in {file} must have keys.")
    given = {str(name): [*every_part, *arguments] for name, arguments in parts.items()}
    labels = content["display"].get("labels")
    cut = [key for key in labels if labels[key] is None] if isinstance(labels, dict) else []
    cut += [
        line for lines in given.values() for line in lines if "=" not in line and line[:1] != "~"
    ]
    if cut:
        raise UsageError(f"Cannot read {cut[0]!r} in {file}. {_COMMAS}")
    display = with_value(Display(), "", content["display"])
    return Suite(
        None if title is None else str(title),
        sections,
        {name: [line for line in lines if not is_display(line)] for name, lines in given.items()},
        with_arguments(display, [line for lines in given.values() for line in lines]),
        content["data"],
        _first_run(content["first_run"], file.parents[1]),
    )


def _first_run(given: dict[str, Any], folder: Path) -> FirstRun | None:
    if not given:
        return None
    summary = folder / str(given.get("summary"))
    if not summary.is_file():
        raise UsageError(f"Cannot find the first run's summary, {summary}. Copy the whole bundle.")
    return FirstRun(
        read_utf8(summary), dict(given.get("versions") or {}), str(given.get("processor"))
    )


def _is_texts(value: object) -> TypeGuard[list[str]]:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)
