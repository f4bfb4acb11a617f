"""gzip, bzip2, xz and zstd files, and zip archives of one file."""

import bz2
import gzip
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import pyarrow as pa

from ..limits import check_size
from ..messages import InputError, format_list
from .errors import translate_errors

_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: pa.CompressedInputStream(str(path), "zstd"),
}
_CORRUPTION_ERRORS = BadZipFile, EOFError, OSError, lzma.LZMAError, zlib.error


def read_signature(path: Path) -> bytes:
    """Return the first bytes of a file, which identify its format."""
    with path.open("rb") as file:
        return file.read(512)


def decompress_file(path: Path, stack: ExitStack) -> Path:
    """Return a temporary file, which ``stack`` deletes; or ``path`` if it is not compressed."""
    signature = read_signature(path)
    opener: Any = next(
        (partial(f, path) for s, f in _OPENERS.items() if re.match(s, signature)), None
    )
    with translate_errors("compressed", *_CORRUPTION_ERRORS):
        if signature.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(ZipFile(path))
            opener = (member := _get_single_member(archive)) and partial(archive.open, member)
        if not opener:
            return path
        output_path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "decompressed"
        with opener() as source, output_path.open("wb") as output:
            while block := source.read(1_000_000):
                output.write(block)
                check_size(megabytes_after_decompression=output.tell() / 1e6)
    return output_path


def _get_single_member(archive: ZipFile) -> str | None:
    """Return the name of the only file in ``archive``, or None if the archive is a workbook."""
    names = [name for name in archive.namelist() if not re.search(r"/$|__MACOSX|\.DS_Store", name)]
    if {"[Content_Types].xml", "content.xml", "encrypted-package"} & set(names):
        return None
    if len(names) != 1:
        raise InputError(f"The archive holds {format_list(names) or 'nothing'}. Extract one table.")
    return names[0]
