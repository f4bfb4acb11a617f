"""Paths, and writing files so that a reader, or a crash, never meets half of one."""

import hashlib
import os
import re
import uuid
from pathlib import Path

from .errors import UsageError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace ``path`` in one step, making its folder if need be; text is UTF-8."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_utf8(path: Path) -> str:
    """Return a config file's text; another encoding is refused, as it could only be guessed."""
    try:
        return path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not in UTF-8: save it again in that encoding.") from None


def read_exactly(path: Path) -> str:
    """Return text that gives the file's very bytes when encoded with ``surrogateescape``."""
    return path.read_bytes().decode(errors="surrogateescape")


def checksum(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path with ``~`` expanded; a name such as ``~$homes.xlsx`` stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def file_stem(text: str) -> str:
    """Return a name that any file system takes, and that stays distinct for distinct text."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:80]
    return safe if safe == text else f"{safe}_{uuid.uuid5(uuid.NAMESPACE_OID, text).hex[:6]}"
