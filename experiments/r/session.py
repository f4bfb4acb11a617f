"""One R process, which holds one script and answers requests; ``server.R`` is its other half."""

import shutil
import struct
import subprocess
import sys
import uuid
import warnings
import weakref
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# The kinds of value, in the order of read_value in server.R.
_NULL, _LOGICALS, _NUMBERS, _TEXTS, _LIST, _NAMED_LIST, _TABLE, _FACTOR = range(1, 9)
_LAST_LINES_KEPT = 5
# Its input closes when this process ends, however that happens. An R that is busy would go on.
_GUARD = """
import os, signal, sys
sys.stdin.read()
os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


class RError(RuntimeError):
    """R raised an error, or ended; the message is R's."""


class Session:
    """Starts R. It ends when this object or this process does."""

    def __init__(self) -> None:
        if (program := shutil.which("Rscript")) is None:
            raise OSError(
                "A method in R needs Rscript on the PATH. Install R; on Debian or Ubuntu, with "
                "apt install r-base-core."
            )
        self._marker = uuid.uuid4().hex
        server = str(Path(__file__).with_name("server.R"))
        # In sessions of their own, so that Ctrl-C is left to the command.
        self._r: Any = subprocess.Popen(
            [program, server, self._marker],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self._r.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.close = weakref.finalize(self, _end, guard, self._r)

    @property
    def is_open(self) -> bool:
        """Whether R can take another request."""
        return self.close.alive

    def ask(self, *request: Any) -> list[str]:
        """Return the words of R's answer; its warnings become Python's."""
        message = _encode(request)
        try:
            with suppress(BrokenPipeError):  # what R printed last will say why
                self._r.stdin.write(message)
                self._r.stdin.flush()
            kind, words, raised = self._read_answer()
        except BaseException:  # R's next answer could be to this request
            self.close()
            raise
        for text in raised:
            warnings.warn(f"R: {from_hex(text)}", stacklevel=3)
        if kind == "error":
            raise RError(from_hex("".join(words)))
        return words

    def _read_answer(self) -> tuple[str, list[str], list[str]]:
        printed: deque[str] = deque(maxlen=_LAST_LINES_KEPT)
        raised = []
        for line in self._r.stdout:
            words = line.decode(errors="replace").split()
            if words[:1] != [self._marker]:
                printed += [" ".join(words)] * bool(words)
            elif words[1] == "warning":
                raised.append("".join(words[2:]))
            else:
                return words[1], words[2:], raised
        raise RError(f"R has ended. {' '.join(printed)}".strip())


def from_hex(digits: str) -> str:
    """Return text from an answer, in which it stands as hexadecimal digits."""
    return bytes.fromhex(digits).decode(errors="replace")


def _end(guard: Any, r: Any) -> None:
    r.kill()
    guard.kill()
    for process in (guard, r):
        with suppress(OSError), process:  # closes its pipes, and waits for it
            pass


def _encode(value: Any) -> bytes:
    """Return a value as ``server.R`` reads it. A list of like values is a vector; a tuple never."""
    if value is None:
        return _head(_NULL, 0)
    if isinstance(value, pd.DataFrame):
        return _head(_TABLE, 0) + _encode(dict(value.items()))
    if isinstance(value, pd.Categorical):
        positions = np.where(value.codes < 0, np.nan, value.codes + 1.0)
        return _head(_FACTOR, 0) + _encode(np.array(value.categories, str)) + _encode(positions)
    if isinstance(value, pd.Series):
        is_numeric = pd.api.types.is_numeric_dtype(value)
        return _encode(
            value.to_numpy(float, na_value=np.nan) if is_numeric else pd.Categorical(value)
        )
    if isinstance(value, dict):
        names = np.array(list(map(str, value)), str)
        return _head(_NAMED_LIST, 0) + _encode(names) + _encode(tuple(value.values()))
    if isinstance(value, tuple) or (isinstance(value, list) and not _are_alike(value)):
        return _head(_LIST, len(value)) + b"".join(map(_encode, value))
    vector = np.ravel(value)
    if vector.dtype.kind == "U":
        texts = [text.encode(errors="replace") for text in vector.tolist()]
        return _head(_TEXTS, len(texts)) + b"".join(struct.pack("<i", len(t)) + t for t in texts)
    kind = _LOGICALS if vector.dtype.kind == "b" else _NUMBERS
    return _head(kind, len(vector)) + vector.astype("<f8").tobytes()


def _are_alike(values: list[Any]) -> bool:
    kinds = set(map(type, values))
    return any(kinds <= alike for alike in ({int, float}, {bool}, {str}))


def _head(kind: int, count: int) -> bytes:
    return struct.pack("<ii", kind, count)
