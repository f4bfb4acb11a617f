"""Public data files: from ``KDEHPD_DATA_DIR``, from the cache, or downloaded and verified.

pooch is not used: it has a read timeout but no total timeout, so a slow server can block a run
indefinitely, and it fails if its cache directory is read-only.
"""

import contextlib
import hashlib
import os
import ssl
import time
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from platformdirs import user_cache_path
from tenacity import RetryCallState, retry, retry_if_exception, stop_after_attempt

from ..errors import DataUnavailable
from ..files import user_path, write_atomically

_READ_TIMEOUT_SECONDS, _TOTAL_TIMEOUT_SECONDS = 15, 300
_MAX_BYTES = 250_000_000
_MAX_ATTEMPTS, _FIRST_WAIT_SECONDS, _MAX_WAIT_SECONDS = 4, 0.5, 30
_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}
_TRANSIENT_ERRORS = ConnectionResetError, ConnectionAbortedError, HTTPException, ssl.SSLEOFError


def fetch_files(files: list[dict[str, Any]]) -> list[bytes]:
    """Return the content of a study's ``files``, or else name all that are unavailable."""
    contents, errors = [], []
    for file in files:
        try:
            contents.append(fetch(file["url"], file["sha256"], name=file.get("name")))
        except DataUnavailable as error:
            errors.append(str(error))
    if errors:
        raise DataUnavailable("\n".join(errors))
    return contents


def get_checksums(files: list[dict[str, Any]]) -> dict[str, str]:
    """Return the SHA-256 of each of a study's ``files``, by name."""
    return {file.get("name") or _get_file_name(file["url"]): file["sha256"] for file in files}


def fetch(
    url: str, sha256: str, timeout: float = _READ_TIMEOUT_SECONDS, name: str | None = None
) -> bytes:
    """Return a file's content; a download is cached only if it matches ``sha256``.

    With ``KDEHPD_DATA_DIR`` set, that directory is the only source. ``name`` is the file's path
    within that directory or the cache, by default the last part of ``url``.
    """
    name = name or _get_file_name(url)
    if directory := os.environ.get("KDEHPD_DATA_DIR"):
        path = user_path(directory) / name
        content = _read_if_exists(path)
        if content is not None and _has_checksum(content, sha256):
            return content
        problem = "is missing" if content is None else "has the wrong SHA-256"
        raise DataUnavailable(f"{name} {problem} in KDEHPD_DATA_DIR. Save {url} as {path}")

    path = user_cache_path("kdehpd") / name
    if (content := _read_if_exists(path)) is not None and _has_checksum(content, sha256):
        return content
    advice = f"Save {url} as {path}, or in a directory named by KDEHPD_DATA_DIR."
    try:
        content = _download(url, sha256, timeout)
    except (OSError, HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise DataUnavailable(f"{name} could not be downloaded ({reason}). {advice}") from None
    with contextlib.suppress(OSError):  # a read-only cache only costs another download
        write_atomically(path, content)
    return content


def _get_file_name(url: str) -> str:
    return url.rpartition("/")[2]


def _is_transient(error: BaseException) -> bool:
    """Say whether a retry may succeed; it would not if the machine is offline."""
    if isinstance(error, HTTPError):
        return error.code in _TRANSIENT_STATUSES
    return isinstance(error.reason if isinstance(error, URLError) else error, _TRANSIENT_ERRORS)


def _get_wait_seconds(state: RetryCallState) -> float:
    """Return the server's ``Retry-After`` seconds, or else an exponential backoff."""
    error = state.outcome and state.outcome.exception()
    requested = error.headers.get("Retry-After", "") if isinstance(error, HTTPError) else ""
    backoff = _FIRST_WAIT_SECONDS * 2.0 ** (state.attempt_number - 1)
    return min(float(requested) if requested.isdecimal() else backoff, _MAX_WAIT_SECONDS)


@retry(
    retry=retry_if_exception(_is_transient),
    wait=_get_wait_seconds,
    stop=stop_after_attempt(_MAX_ATTEMPTS),
    reraise=True,
)
def _download(url: str, sha256: str, timeout: float) -> bytes:
    deadline, content = time.monotonic() + _TOTAL_TIMEOUT_SECONDS, bytearray()
    with urlopen(url, timeout=timeout) as response:
        declared_bytes = getattr(response, "length", None) or 0
        while chunk := response.read1(1 << 16):
            content += chunk
            if max(len(content), declared_bytes) > _MAX_BYTES:
                raise OSError(f"it exceeds the limit of {_MAX_BYTES / 1e6:g} MB")
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
    if not _has_checksum(bytes(content), sha256):
        raise HTTPException("it is incomplete, or has the wrong SHA-256")
    return bytes(content)


def _read_if_exists(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _has_checksum(content: bytes, sha256: str) -> bool:
    return hashlib.sha256(content).hexdigest() == sha256
