"""The random split of ``fit_conformalize``."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Integers, Seed
from .._validation import check_level, depends_on_row_order, make_rng


def draw_split(
    row_count: int, calibration_size: float, cv: Any, seed: Seed
) -> tuple[Integers, Integers]:
    """Return the training and calibration indices; the first are sorted if ``cv`` needs that."""
    if isinstance(calibration_size, Integral) and not isinstance(calibration_size, bool):
        calibration_count = int(calibration_size)
    else:
        calibration_count = round(check_level(calibration_size, "calibration_size") * row_count)
    if not 0 < calibration_count < row_count:
        raise ValueError(
            f"calibration_size={calibration_size} of {row_count} rows leaves none to "
            f"{'train' if calibration_count > 0 else 'calibrate'} on."
        )
    order = make_rng(seed).permutation(row_count)
    calibration, training = order[:calibration_count], order[calibration_count:]
    return np.sort(training) if depends_on_row_order(cv) else training, calibration


@contextmanager
def annotate_split_errors(name: str, indices: Integers, row_count: int) -> Iterator[None]:
    """Add a note to any exception that the models saw only the part ``name`` of the rows."""
    try:
        yield
    except Exception as error:
        error.add_note(
            f"fit_conformalize failed on its {name} part: {len(indices)} rows, drawn at random "
            f"from your {row_count}."
        )
        raise
