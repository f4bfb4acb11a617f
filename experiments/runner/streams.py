"""A method's sets on a stream, and the stream's metrics."""

from typing import Any

import numpy as np

from kdehpd import PredictionSets
from kdehpd._estimators import has_conformity_score
from kdehpd._typing import Floats, Model, Table
from kdehpd._validation import take_rows
from kdehpd.metrics import drift_test

from ..datasets.study import COVERAGE_WINDOW


def predict_stream(model: Model, X: Table, y: Floats, batch_size: int) -> PredictionSets:
    """Return every row's set. After each batch, a method with ``update`` gets its responses."""
    if not hasattr(model, "update"):
        return model.predict_set(X)
    batch_sets = []
    for rows in np.split(np.arange(len(y)), range(batch_size, len(y), batch_size)):
        sets = model.predict_set(take_rows(X, rows))
        model.update(take_rows(X, rows), y[rows], sets)
        batch_sets.append(sets)
    return PredictionSets.concatenate(batch_sets)


def compute_stream_metrics(
    model: Model, X: Table, y: Floats, sets: PredictionSets, rng: np.random.Generator
) -> dict[str, float]:
    """Return a stream's metrics, with a drift test's if the method is static and has p-values."""
    bounded = np.isfinite(sets.size)
    metrics = {
        "unbounded": float(1 - bounded.mean()),
        "worst_stretch_coverage": float(compute_running_mean(sets.contains(y)).min()),
    }
    if bounded.any():
        metrics["bounded_size"] = float(sets.size[bounded].mean())
    has_p_values = has_conformity_score(model)
    if has_p_values and not hasattr(model, "update"):
        row = drift_test(model.p_values(X, y), random_state=rng).rejected_at
        metrics["drift_alarm"] = float(row is not None)
        if row is not None:
            metrics["drift_alarm_row"] = float(row)
    return metrics


def compute_running_mean(values: Any) -> Floats:
    """Return the mean of each window of ``COVERAGE_WINDOW`` consecutive values."""
    window, cumulative_sums = min(COVERAGE_WINDOW, len(values)), np.append(0, np.cumsum(values))
    return (cumulative_sums[window:] - cumulative_sums[:-window]) / window
