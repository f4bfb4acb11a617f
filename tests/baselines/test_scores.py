"""A set is exactly the responses whose score passes, however the rows are chunked."""

import tracemalloc

import numpy as np
import pytest
from sklearn.base import clone

from kdehpd import ConformalRegressor
from kdehpd._calibration._ranks import compute_conformal_quantile
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit


@pytest.fixture(
    scope="module",
    params=[CQR(n_estimators=5), CHR(n_estimators=5), DCP(), HPDSplit(n_estimators=5)],
    ids=lambda method: type(method).__name__,
)
def fitted(request):
    """Return a model trained on rows less spread than the rest, so that many fall beyond it."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-5, 5, (900, 2))
    errors = rng.choice([-3, 3], 900) + rng.normal(size=900) * np.repeat([1, 2, 2], 300)
    y = 2 * X[:, 0] + errors
    model = clone(request.param).set_params(random_state=0).fit(X[:300], y[:300])
    return model.conformalize(X[300:600], y[300:600]), X[300:], y[300:]


@pytest.mark.parametrize("level", [0.02, 0.3, 0.6, 0.9, 0.99])
def test_a_set_holds_the_responses_whose_score_passes(fitted, level):
    model, X, y = fitted
    sets, description = model.predict_set(X, level), model._describe(X)
    threshold = compute_conformal_quantile(model.calibration_.get_group(None), level)
    ends = np.nan_to_num(sets.hull()).T
    for probe in (y, y - 4, y + 30, *(ends + 1e-6), *(ends - 1e-6)):
        assert (sets.contains(probe) == (model._score(description, probe) <= threshold)).all()


def test_chunking_changes_nothing(fitted, monkeypatch):
    model, X, y = fitted
    scores, sets = model._score_in_batches(X, y), model.predict_set(X)
    monkeypatch.setattr(ConformalRegressor, "_get_batch_size", lambda _: 37)
    assert (model._score_in_batches(X, y) == scores).all()
    assert model.predict_set(X) == sets


def test_memory_is_that_of_a_chunk_and_a_few_numbers_per_row(fitted, monkeypatch):
    model, X, y = fitted
    monkeypatch.setattr(ConformalRegressor, "_get_batch_size", lambda _: 300)
    peaks = []
    for copies in (1, 5):
        rows = np.tile(X, (copies, 1)), np.tile(y, copies)
        tracemalloc.start()
        model._score_in_batches(*rows)
        model.predict_set(rows[0])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[1] - peaks[0]) / (4 * len(y)) < 50 * 8
