"""Studies on published data files, as their configs describe them."""

import io
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UsageError, suggest
from .download import fetch_files, get_checksums
from .splits import RandomSplits
from .study import StudyDescription


def public_study(
    files: list[dict[str, Any]],
    target: str,
    n_train: Any,
    n_cal: Any,
    n_test: Any,
    credit: str,
    separator: str = ",",
    predictors: list[str] | None = None,
    timestamp: str | None = None,
    groups: dict[str, str] | None = None,
    relative_units: bool = False,
    plot_against: str | None = None,
) -> RandomSplits:
    """Stack the files, each with its ``constants`` as extra columns, and split them at random.

    ``groups`` maps a name to a condition on the columns, such as ``Air == 1``.
    """
    frames = [
        pd.read_csv(io.BytesIO(content), sep=separator)
        .rename(columns=str.strip)
        .assign(**file.get("constants", {}))
        for file, content in zip(files, fetch_files(files), strict=True)
    ]
    table = pd.concat(frames, ignore_index=True)
    if timestamp is not None:
        time = pd.to_datetime(table.pop(timestamp)).dt
        table = table.assign(
            hour=time.hour, weekday=time.day_of_week, month=time.month, year=time.year
        )
    for name in [target, *(predictors or [])]:
        if name not in table:
            raise UsageError(f"The data has no column {name!r}. {suggest(name, table.columns)}")
    y = table[target].to_numpy(np.float64)
    notes = [f"Data: {credit}."]
    if relative_units:
        y = y / np.abs(y).mean()
        notes.append("Sizes are in units of the mean absolute response.")
    X = table[predictors] if predictors else table.drop(columns=target)
    return RandomSplits(
        X.astype(np.float64),
        y,
        groups={
            name: table.eval(condition).to_numpy(bool) for name, condition in (groups or {}).items()
        },
        sizes=(n_train, n_cal, n_test),
        description=StudyDescription(
            target=target,
            plot_against=plot_against if plot_against in X else None,
            notes=tuple(notes),
            checksums=get_checksums(files),
        ),
    )
