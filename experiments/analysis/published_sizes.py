"""The sizes that others have published on the public tables."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import yaml

from .summary import JobResult


class PublishedSize(NamedTuple):
    """A published method's mean size at 90%."""

    source: str
    """The citation, and how its protocol differs from the study's."""
    method: str
    size: float
    gap: float | None = None
    """The smallest conditional gap of any method in the same source, if it gives one."""


def get_published_size(result: JobResult) -> PublishedSize | None:
    """Return the published size, if the job has the same splits, units and level."""
    return _read_published_sizes().get(result.job.study) if result.job.as_packaged else None


@cache
def _read_published_sizes() -> dict[str, PublishedSize]:
    return {
        study: PublishedSize(entry["source"], **fields)
        for entry in yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8"))
        for study, fields in entry["studies"].items()
    }
