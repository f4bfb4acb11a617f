"""A repeated run's figures against those of the first run."""

import io

import numpy as np
import pandas as pd

_FIGURES = ["value", "se", "replicates", "failed"]
# Another processor may add in another order, which moves the last digits.
RELATIVE_TOLERANCE, _NEGLIGIBLE = 1e-9, 1e-12


def compare_summaries(first: str, again: str) -> pd.DataFrame:
    """Return each line of two ``summary.csv`` but the times, and whether it ``agrees``.

    A line that only one of them has does not.
    """
    lines = _read(first).add_suffix("_first").join(_read(again).add_suffix("_again"), how="outer")
    before, after = (lines[[f"{name}_{run}" for name in _FIGURES]] for run in ("first", "again"))
    same = np.isclose(after, before, RELATIVE_TOLERANCE, _NEGLIGIBLE, equal_nan=True)
    return lines.assign(agrees=same.all(axis=1)).reset_index()


def _read(summary: str) -> pd.DataFrame:
    names = ["study", "method", "metric"]
    table = pd.read_csv(io.StringIO(summary), converters=dict.fromkeys(names, str))
    table = table[table["metric"] != "seconds"]
    # Cells are matched by position, not by settings, since a setting may be a path that has moved.
    table = table.assign(cell=table.groupby(names).cumcount() + 1)
    return table.set_index(["study", "cell", "method", "metric"])[_FIGURES].astype(np.float64)
