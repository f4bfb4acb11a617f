"""The files that a user names: finding them, and writing without destroying any."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from kdehpd._io import find_nearest_names

from ..errors import WARNING, UsageError
from ..files import user_path
from .quoting import format_command

# While a workbook is open, Excel and LibreOffice keep a small file of such a name beside it.
_LOCK_NAMES = "~${}", ".~lock.{}#"


def file_to_read(name: str) -> Path:
    """Return a file that is there and can be read, or say what to type."""
    path = user_path(name)
    for start, end in (pattern.split("{}") for pattern in _LOCK_NAMES):
        if path.name.startswith(start):
            book = path.with_name(path.name.removeprefix(start).removesuffix(end))
            raise UsageError(
                f"{path} only marks a workbook as open. Type the workbook's name: {_typed(book)}"
            )
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises for a name that is too long
        others = [other.name for other in path.parent.glob("[!.~]*") if other.is_file()]
        if nearest := find_nearest_names(path.name, others):
            advice = f"If you mean the nearest, type {_typed(path.with_name(nearest[0]))}"
        else:
            advice = "Type its whole path, in double quotes."
        raise UsageError(f"There is no file {path.absolute()}. {advice}")
    if not path.is_file():
        raise UsageError(f"{path} is not a file. Type the name of one, with its folder if need be.")
    try:
        path.open("rb").close()
    except OSError as error:
        raise UsageError(
            f"Cannot read {path} ({error.strerror}). If it is open in a spreadsheet, close it, and "
            "type the command again."
        ) from None
    return path


def warn_if_open(path: Path) -> list[str]:
    """Return a warning if a spreadsheet may hold a later state of the file."""
    if not _lock_of(path):
        return []
    return [
        f"{WARNING}{path} seems to be open in a spreadsheet. Changes not yet saved are not read."
    ]


def check_writable(path: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse an ``--out`` that cannot be written, or whose file the user may want to keep."""
    nearest = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise UsageError(f"{nearest} is not a folder that can be written to: type another --out.")
    if not os.path.lexists(path):
        return
    if not path.is_file():
        raise UsageError(
            f"{path} is a folder or a link to nothing. Type a file's name after --out."
        )
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    other = f"type --out {_typed(next(name for name in names if not os.path.lexists(name)))}"
    if any(map(path.samefile, inputs)):
        raise UsageError(f"{path} is one of the files to read, and is never replaced: {other}")
    if lock := _lock_of(path):
        raise UsageError(
            f"{path} is open in a spreadsheet. Close it (if it is closed, delete {lock.name}), or "
            f"{other}"
        )
    if not overwrite:
        raise UsageError(f"{path} is already there. To keep it, {other}; or add --overwrite.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write ``--out`` into advice."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise UsageError(
            f"Cannot write {path} ({error.strerror}). Close it if a spreadsheet has it open, or "
            "choose another --out."
        ) from None


def _lock_of(path: Path) -> Path | None:
    locks = (path.with_name(pattern.format(path.name)) for pattern in _LOCK_NAMES)
    return next(filter(os.path.lexists, locks), None)


def _typed(path: Path) -> str:
    return format_command([str(path)])
