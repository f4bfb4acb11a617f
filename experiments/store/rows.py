"""Trials on disk: an append-only log, and a manifest that says which trials are current.

docs/configuration.md describes the format.
A trial is one method on one replicate of one setting. Released names, such as ``rows.jsonl``,
``all_rows`` and ``Row``, call it a row.
"""

import json
import math
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..errors import UsageError
from ..files import user_path, write_atomically
from .manifest import JobRecord, Manifest, MethodRecord
from .metrics import COMMON_METRICS, MAIN_METRICS
from .migrations import migrate_paths

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_SYNC_SECONDS = 1.0
_FIELDS: dict[str, Any] = {
    **dict.fromkeys(["fingerprint", "study", "method"], str),
    **{"replicate": int, "seed": int, "settings": dict, "error": str | None},
}
_IN_EVERY_TRIAL = set(MAIN_METRICS)
_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode

Row = dict[str, Any]
RowKey = tuple[str, int]


class Store:
    """The ``store`` folder of a run. Reading needs no lock; writing happens inside ``locked``."""

    def __init__(self, out: str | os.PathLike[str]) -> None:
        self.out = user_path(out)
        self.folder = self.out / "store"
        self._manifest, self._rows = self.folder / "manifest.json", self.folder / "rows.jsonl"
        self._synced = 0.0

    def exists(self) -> bool:
        """Say whether a run has been started here."""
        return self._manifest.is_file()

    def manifest(self) -> Manifest:
        """Return the latest command's manifest."""
        if not self.exists():
            raise UsageError(f"{self.out} holds no stored run: give the folder that was its out.")
        try:
            content = json.loads(migrate_paths(self._manifest.read_text("utf-8-sig")))
            if content["format"] <= FORMAT_VERSION:
                return Manifest.from_json(content)
        except ValueError, KeyError, TypeError:
            raise UsageError(
                f"{self._manifest} is damaged. Move it away and repeat the run's command, "
                "which writes it anew and keeps the trials."
            ) from None
        raise UsageError(
            f"{self.out} is in store format {content['format']}, and this version of kdehpd reads "
            f"up to {FORMAT_VERSION}: upgrade kdehpd, or choose another out."
        )

    def rows(self) -> dict[RowKey, Row]:
        """Return every whole trial, by fingerprint and replicate; a later line wins."""
        rows = {}
        with suppress(FileNotFoundError), self._rows.open("rb") as lines:
            for line in lines:
                # A line that a crash cut short is a trial that never finished.
                with suppress(ValueError, KeyError, TypeError, AttributeError):
                    row = json.loads(line)
                    row["metrics"] = {name: float(v) for name, v in row["metrics"].items()}
                    if _is_whole(row):
                        rows[row["fingerprint"], row["replicate"]] = row
        return rows

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for this process alone; the system frees it if the process dies."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.folder / "lock", blocking=False)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            self._log = os.open(self._rows, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
        except Timeout:
            raise UsageError(
                f"Another run is writing to {self.out}. Wait for it, or choose another out."
            ) from None
        except OSError as error:
            lock.release()
            raise UsageError(
                f"Cannot write to {self.out} ({error.strerror}). Choose another out."
            ) from None
        try:
            yield
        finally:
            with suppress(OSError):
                os.fsync(self._log)
            os.close(self._log)
            lock.release()

    def write_manifest(self, manifest: Manifest) -> None:
        """Make this manifest's jobs the current ones."""
        content = {"format": FORMAT_VERSION, **asdict(manifest)}
        write_atomically(self._manifest, json.dumps(_strict(content), indent=1, default=str))

    def append(self, rows: Iterable[Row]) -> None:
        """Add trials, in one write."""
        text = "".join(map(_as_line, rows)).encode()
        if not self._synced and os.lseek(self._log, 0, os.SEEK_END):
            os.lseek(self._log, -1, os.SEEK_END)
            if os.read(self._log, 1) != b"\n":
                text = b"\n" + text  # leave a line that was cut short by itself
        while text:
            text = text[os.write(self._log, text) :]
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._log)
            self._synced = time.monotonic()


def rows_of(job: JobRecord, method: MethodRecord, rows: dict[RowKey, Row]) -> list[Row]:
    """Return the stored trials of one method in one job, in order of replicate."""
    keys = ((method.fingerprint, replicate) for replicate in range(job.replicates))
    return [rows[key] for key in keys if key in rows]


def load_results(out: str | os.PathLike[str], all_rows: bool = False) -> "pd.DataFrame":
    """Return the trials of a run, even an unfinished one.

    A trial is one method on one replicate of one setting of a study.

    Parameters
    ----------
    out : path
        The run's folder.
    all_rows : bool, default=False
        By default, the trials that belong to the latest command on the folder. If True, also those
        that earlier commands left, told apart by the columns ``seed`` and ``fingerprint``.

    Returns
    -------
    DataFrame
        ``study``, the settings, ``method``, ``replicate``, a column per metric, and ``error``,
        which is missing unless the trial failed.
    """
    import pandas as pd

    store = Store(out)
    manifest, rows = store.manifest(), store.rows()
    if all_rows:
        pairs = [
            (row["settings"] | {"seed": row["seed"], "fingerprint": row["fingerprint"]}, row)
            for _, row in sorted(rows.items())
        ]
    else:
        pairs = [
            (job.settings, row)
            for job in manifest.jobs
            for method in job.methods
            for row in rows_of(job, method, rows)
        ]
    labels = [settings for settings, _ in pairs] or [job.settings for job in manifest.jobs]
    metrics = [dict.fromkeys(COMMON_METRICS), *(row["metrics"] for _, row in pairs)]
    columns = ["study", *_keys(labels), "method", "replicate", *_keys(metrics), "error"]
    records = [{**row, **settings, **row["metrics"]} for settings, row in pairs]
    return pd.DataFrame(records, columns=columns)


def _is_whole(row: Row) -> bool:
    return (
        all(isinstance(row[field], kind) for field, kind in _FIELDS.items())
        and bool(row["error"] or row["metrics"].keys() >= _IN_EVERY_TRIAL)
        and isinstance(row.get("picture", {}), dict)
        and isinstance(warnings := row.get("warnings", [""]), list)
        and bool(warnings)
    )


def _keys(mappings: list[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for mapping in mappings for key in mapping))


def _as_line(row: Row) -> str:
    try:
        return _to_json(row) + "\n"
    except ValueError:  # few trials hold infinity, so only those are searched for it
        return _to_json(_strict(row)) + "\n"


def _strict(value: Any) -> Any:
    """Spell infinity and NaN as text, since JSON has no such numbers."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
