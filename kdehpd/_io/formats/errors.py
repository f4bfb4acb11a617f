"""Translates the exceptions of each format's library to ``InputError``."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ..messages import SAVE_AS, InputError, Option

PASSWORD_PROTECTED = "The file is protected by a password. Save it without one."

_UNSUPPORTED = re.compile(
    r"(?i)not (yet )?(supported|implemented)|unsupported|unrecognized|allocate"
)
# The messages of pyreadstat and calamine when they cannot determine the cause.
_UNKNOWN_CAUSE = re.compile(r"Invalid file, or|Cannot detect file format")


class EncodingError(InputError):
    """A file's text cannot be decoded."""

    def __init__(self, encoding: str | None, location: str = "The file's text") -> None:
        super().__init__(
            t"{location} cannot be decoded{f' as {encoding}' if encoding else ''}. Name the "
            t"file's encoding, as in {Option('encoding', 'cp1252')}."
        )


@contextmanager
def translate_errors(
    kind: str, *corruption_errors: type[Exception], remedy: str = SAVE_AS
) -> Iterator[None]:
    """Raise ``InputError`` for any exception; ``corruption_errors`` indicate a damaged file."""
    try:
        yield
    except Exception as error:  # each library raises its own types, and built-in ones too
        if isinstance(error, InputError) or (isinstance(error, OSError) and error.errno):
            raise  # already translated, or a system error such as a full disk
        cause = " ".join(str(error).split())
        if re.search(r"(?i)(en|de)crypt|password", cause):
            message = PASSWORD_PROTECTED
        elif _UNKNOWN_CAUSE.match(cause):
            message = f"The {kind} file is damaged, encrypted or unsupported. {SAVE_AS}"
        elif isinstance(error, corruption_errors) and not _UNSUPPORTED.search(cause):
            message = f"The {kind} file is damaged or truncated ({cause[:100]}). {SAVE_AS}"
        else:
            cause = f"{type(error).__name__}: {cause[:100]}"
            message = f"The reader cannot handle something in this {kind} file ({cause}). {remedy}"
        raise InputError(message) from None
