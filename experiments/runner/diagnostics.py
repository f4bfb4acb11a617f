"""Estimates of conditional coverage from a replicate's test rows."""

from typing import Any

import numpy as np

from kdehpd.metrics import FEWEST_ROWS_TO_DIAGNOSE, Sets, conditional_gap, worst_slab_coverage

from ..datasets.streams import Stream
from ..datasets.study import Study, Subset
from ..errors import UsageError

# With fewer test rows, the worst slab's coverage has a standard error above 0.04.
_MIN_DEFAULT_TEST_ROWS = 1000


def resolve_diagnostics_option(option: Any, study: Study) -> bool:
    """Validate ``study.diagnostics``; None enables them on tables with enough test rows."""
    n_test = study.sizes[2]
    if option is None:
        return (
            study.distribution is None
            and not isinstance(study, Stream)
            and n_test >= _MIN_DEFAULT_TEST_ROWS
        )
    if option not in (True, False):
        raise UsageError(f"study.diagnostics must be true, false or null; got {option!r}.")
    if option and n_test < FEWEST_ROWS_TO_DIAGNOSE:
        raise UsageError(
            f"study.diagnostics needs at least {FEWEST_ROWS_TO_DIAGNOSE} test rows, but "
            f"study.n_test is {n_test}."
        )
    return bool(option)


def compute_diagnostics(
    test: Subset, sets: Sets, level: float, rng: np.random.Generator
) -> dict[str, float]:
    """Return the worst slab's coverage, and an estimate of the conditional gap."""
    return {
        "worst_slab_coverage": worst_slab_coverage(test.X, test.y, sets, rng),
        "estimated_gap": conditional_gap(test.X, test.y, sets, level, rng),
    }
