"""Text files: decoding, and the choice between ARFF and delimited text."""

import re
from itertools import islice
from pathlib import Path

import chardet

from ..messages import ENCODING, SAVE_AS, InputError
from ..raw_table import RawTable, ReadContext
from .arff import read_arff
from .delimited import read_delimited
from .errors import EncodingError
from .large_csv import read_large_csv

# chardet reports these only for a file with a byte-order mark.
_BOM_ENCODINGS = ("utf-8-sig", "utf-16", "utf-32")
_UNICODE_ENCODINGS = ("ascii", "utf-8", "utf-16-le", "utf-16-be", *_BOM_ENCODINGS)
# The common code pages of spreadsheets. Each further candidate, above all Big5 and Thai, makes
# chardet misdetect more Western files that have few accents.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp932", "gb18030", "euc_kr", "mac_roman"),
)
_NON_ASCII_WORD = re.compile(r"[a-zA-Z]{0,20}+[^\x00-\x7f][^\s,;|\"]*")


def read_text(path: Path, context: ReadContext) -> RawTable:
    """Return the table in a text file."""
    if (table := read_large_csv(path, context)) is not None:
        return table
    text, encoding = _decode_text(path.read_bytes(), context)
    if re.match(r"(?:\s*%.*\n)*+\s*@relation\b", text, re.IGNORECASE):
        return read_arff(text, context)
    return read_delimited(text, encoding, context)


def _decode_text(content: bytes, context: ReadContext) -> tuple[str, str]:
    """Return the text and the name of its encoding."""
    detected = chardet.detect(
        content,
        max_bytes=len(content) + 1,  # the first non-ASCII byte may be in the last row
        include_encodings=_UNICODE_ENCODINGS + _CODE_PAGES,
        compat_names=False,
    )["encoding"]
    # The option may describe the training file, and new rows may come from another program.
    overrides_option = detected in (_UNICODE_ENCODINGS if context.is_new_rows else _BOM_ENCODINGS)
    encoding = detected if overrides_option else context.options.encoding or detected
    if encoding is None:
        raise InputError(t"The file is not text, or it needs {ENCODING}. {SAVE_AS}")
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        prefix = content[: getattr(error, "start", 0)].decode(encoding, errors="replace")
        raise EncodingError(encoding, f"Line {len((prefix + '.').splitlines())}") from None
    if encoding not in (*_UNICODE_ENCODINGS, context.options.encoding):
        words = dict.fromkeys(match[0] for match in islice(_NON_ASCII_WORD.finditer(text), 100))
        context.note_guessed_encoding(encoding, list(words)[:5])
    # Concatenated files have byte-order marks inside, and DOS programs pad the end.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    return text, "utf-8" if encoding in ("ascii", "utf-8-sig") else encoding
