"""Detects a file's format from its first bytes, since extensions such as .xls are often wrong.

To add a format, write a module with a function ``(path, context) -> RawTable``, and add a line to
``_FORMATS``. ``arrow.convert_arrow_table`` and ``typed.build_typed_table`` build the result.
"""

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

from ..limits import check_size
from ..messages import SAVE_AS, SHEET, InputError, format_list
from ..names import find_nearest_names
from ..raw_table import RawTable, ReadContext
from .arrow import read_feather, read_parquet
from .compression import decompress_file, read_signature
from .errors import PASSWORD_PROTECTED
from .r import read_r
from .statistical import read_statistical
from .text import read_text
from .workbook import read_workbook


class _Format(NamedTuple):
    signature: bytes
    """A regular expression that matches the start of the file."""
    read: Callable[[Path, ReadContext], RawTable]
    has_sheets: bool = False


def _reject_format(description: str, path: Path, context: ReadContext) -> NoReturn:
    raise InputError(f"The file is {description}. {SAVE_AS}")


def _reject_encrypted(path: Path, context: ReadContext) -> NoReturn:
    raise InputError(PASSWORD_PROTECTED)


# The first match wins.
_FORMATS = [
    _Format(rb"%PDF", partial(_reject_format, "a PDF document")),
    _Format(rb".{257}ustar[ \0]", partial(_reject_format, "a tar archive")),
    _Format(rb"SQLite f", partial(_reject_format, "a database")),
    _Format(rb"\0{12}\xc2\xea\x81\x63", partial(_reject_format, "a SAS catalogue")),
    _Format(rb"\*\*COMPRESSED\*\* ", partial(_reject_format, "in SAS's CPORT format")),
    _Format(rb"PARE.*\0|.{8}ENCRYPTEDSAV", _reject_encrypted),  # Parquet and SPSS
    _Format(rb"PK\x03\x04|\xd0\xcf\x11\xe0", read_workbook, has_sheets=True),
    _Format(rb"PAR1.*[\x00\x15]", read_parquet),
    _Format(rb"ARROW1\0|FEA1.*\0", partial(read_feather, "Feather")),
    _Format(rb"\xff{4}...\0.\0\0\0", partial(read_feather, "Arrow stream")),
    _Format(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", partial(read_statistical, "Stata")),
    _Format(rb"\$FL[23]", partial(read_statistical, "SPSS")),
    _Format(rb".{40,200}SPSS PORT FILE", partial(read_statistical, "SPSS portable")),
    _Format(rb"\0{12}\xc2\xea\x81\x60", partial(read_statistical, "SAS")),
    _Format(rb"HEADER RECORD\*{7}LIB", partial(read_statistical, "SAS transport")),
    _Format(rb"RD[AX][23]\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}", read_r, has_sheets=True),
    _Format(rb"", read_text),
]


def read_raw_table(path: Path, context: ReadContext) -> RawTable:
    """Return the named columns of a file in any supported format."""
    if not path.exists():
        nearest = find_nearest_names(path.name, [other.name for other in path.parent.glob("*")])
        hint = f" Nearest: {format_list(nearest)}." if nearest else ""
        raise InputError(f"There is no file {path.absolute()}.{hint}")
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name one CSV, xlsx or Parquet file.")
    check_size(megabytes=path.stat().st_size / 1e6)
    try:
        with ExitStack() as stack, context.add_error_hints():
            # Twice, since R compresses its own files, and users then zip them.
            source = decompress_file(decompress_file(path, stack), stack)
            signature = read_signature(source)
            file_format = next(f for f in _FORMATS if re.match(f.signature, signature, re.DOTALL))
            if context.options.sheet is not None and not file_format.has_sheets:
                raise InputError(t"{path.name} is not a workbook and has no sheets: drop {SHEET}.")
            return file_format.read(source, context)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror or error}).") from None
