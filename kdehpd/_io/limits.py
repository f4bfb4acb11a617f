"""Size limits. Each is checked before the work that it bounds."""

from .messages import InputError

MAX_SIZES: dict[str, float] = {
    "megabytes": 250,
    "megabytes_after_decompression": 250,  # the single file in a .gz, .zip or similar
    "uncompressed_megabytes": 500,  # the contents of a workbook or a Parquet file
    "rows": 2_000_000,
    "columns": 5_000,
    "cells": 25_000_000,
}
MAX_CATEGORIES = 10_000
MAX_GROUPS = 1_000
# The header, the separator and the sheet are detected from this many rows.
HEAD_ROW_COUNT = 200


def check_size(**sizes: float) -> None:
    """Raise if any of ``sizes`` exceeds its entry in ``MAX_SIZES``."""
    for unit, size in sizes.items():
        if size > MAX_SIZES[unit]:
            raise InputError(
                f"The file exceeds the limit of {MAX_SIZES[unit]:,} {unit.replace('_', ' ')}. "
                "Use a sample of its rows, with only the columns that you need."
            )
