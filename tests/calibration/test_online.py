import math
import pickle

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from kdehpd import KDEHPDRegressor, OnlineConformalRegressor, PredictionSets
from kdehpd.baselines import NormalInterval, SignedInterval


def run_stream(online, X, y, batch_size=1, delay=0):
    """Return each row's coverage and set size; responses arrive ``delay`` batches late."""
    batches = np.split(np.arange(len(y)), len(y) // batch_size)
    predicted = []
    for step, indices in enumerate(batches):
        predicted.append(online.predict_set(X[indices]))
        if step >= delay:
            delayed_indices = batches[step - delay]
            online.update(X[delayed_indices], y[delayed_indices], predicted[step - delay])
    covered = [sets.contains(y[indices]) for sets, indices in zip(predicted, batches, strict=True)]
    return np.concatenate(covered), np.concatenate([sets.size for sets in predicted])


def test_sets_match_the_published_recursion(calibrated_method, draw_data):
    X, y = draw_data(300, noise=np.repeat([1, 2, 0.5], 100))
    scores, alpha, expected = list(calibrated_method.calibration_.get_group(None)), 0.2, []
    for score in np.abs(y - calibrated_method.predict(X)):
        window = sorted(scores[-50:])
        threshold = window[min(math.ceil(round(51 * (1 - alpha), 9)), 50) - 1]
        expected.append(2 * threshold)
        alpha += 0.013 * (0.2 - (score > threshold))
        scores.append(score)
    online = OnlineConformalRegressor(calibrated_method, 0.8, step_size=0.013, window=50)
    assert run_stream(online, X, y)[1] == pytest.approx(expected)
    assert online.working_level_ == pytest.approx(1 - alpha)


@pytest.mark.parametrize(("batch_size", "delay"), [(10, 0), (10, 10), (250, 0)])
def test_sets_adapt_to_quadrupled_noise_and_stay_bounded(
    calibrated_method, draw_data, batch_size, delay
):
    X, y = draw_data(6000, noise=np.repeat([1, 4], [2000, 4000]))
    covered, sizes = run_stream(
        OnlineConformalRegressor(calibrated_method), X, y, batch_size, delay
    )
    assert calibrated_method.predict_set(X).contains(y).mean() < 0.6
    assert covered.mean() == pytest.approx(0.9, abs=0.01)
    assert np.isfinite(sizes).all()


@pytest.mark.parametrize("turning_point", [0, 300])
@pytest.mark.parametrize("delay", [0, 7])
def test_long_run_bound_holds_on_an_adversarial_stream(calibrated_method, turning_point, delay):
    X = np.zeros((600, 2))
    # Shrinking errors accumulate credit, and growing errors exceed every earlier score.
    y = calibrated_method.predict(X) + 10 * 1.02 ** np.abs(np.arange(600) - turning_point)
    online = OnlineConformalRegressor(calibrated_method, step_size=0.2, window=20)
    covered, _ = run_stream(online, X, y, delay=delay)
    excess = np.cumsum(np.append(0, 0.9 - covered))
    assert excess.max() <= 1 / online.step_size_ + delay + 1
    max_run_excess = (excess - np.minimum.accumulate(excess)).max()
    assert max_run_excess <= 1 / online.step_size_ + delay + 1 + 10


@pytest.mark.parametrize("scenario", ["zeros", "constant rows"])
def test_long_overcoverage_gives_no_empty_set_and_limited_credit(rng, scenario):
    X, amounts = rng.normal(size=(5500, 2)), rng.gamma(4, 3, 5500)
    y = np.where(rng.random(5500) < np.repeat([0.97, 0.4], [5000, 500]), 0, amounts)
    if scenario == "constant rows":
        y = amounts
        X[1000:5000], y[1000:5000] = X[0], 10
    method = KDEHPDRegressor(random_state=0).fit_conformalize(X[:1000], y[:1000])
    online, parts = OnlineConformalRegressor(method), []
    # Batches of 100 rows during the overcoverage, and of 10 after it.
    for indices in np.split(np.arange(1000, 5000), 40) + np.split(np.arange(5000, 5500), 50):
        parts.append(online.predict_set(X[indices]))
        online.update(X[indices], y[indices], parts[-1])
    sets = PredictionSets.concatenate(parts)
    assert sets.n_intervals.min() > 0
    assert sets[4000:].contains(y[5000:]).mean() > 0.82


def test_update_without_sets_counts_misses_against_the_current_sets(calibrated_method, draw_data):
    X, y = draw_data(40, noise=2)
    online = OnlineConformalRegressor(calibrated_method)
    miss_count = (~online.predict_set(X).contains(y)).sum()
    assert online.update(X, y).n_missed_ == miss_count > 0


def test_unpickled_stream_resumes_identically_with_constant_size(calibrated_method, draw_data):
    X, y = draw_data(3000, noise=2)
    before = calibrated_method.predict_set(X)
    online = OnlineConformalRegressor(calibrated_method)
    run_stream(online, X[:1000], y[:1000], batch_size=50)
    saved = pickle.dumps(online)
    resumed = run_stream(pickle.loads(saved), X[1000:], y[1000:], batch_size=50)
    assert np.array_equal(resumed, run_stream(online, X[1000:], y[1000:], batch_size=50))
    assert len(pickle.dumps(online)) <= len(saved) + 8
    assert calibrated_method.predict_set(X) == before


def test_refitting_the_method_resets_the_window_but_not_the_counts(calibrated_method, draw_data):
    X, y = draw_data(100, noise=2)
    online = OnlineConformalRegressor(calibrated_method).update(X, y)
    calibrated_method.fit(*draw_data(50))
    with pytest.raises(NotFittedError, match="not calibrated yet"):
        online.predict_set(X)
    calibrated_method.conformalize(*draw_data(30))
    online.update(X[:1], y[:1])
    assert (len(online.scores_), online.n_updates_) == (31, 101)


def test_invalid_update_does_not_change_the_state(calibrated_method, draw_data):
    X, y = draw_data(5)
    online = OnlineConformalRegressor(calibrated_method)
    sets = online.predict_set(X)
    with pytest.raises(ValueError, match="X has 5 rows, but there are 4 sets"):
        online.update(X, y, sets[:4])
    with pytest.raises(ValueError, match="row 2"):
        online.update(X, [0, 0, np.nan, 0, 0])
    assert online.n_updates_ == 0
    assert online.predict_set(X) == sets


def test_update_before_calibration_raises(residual_method, draw_data):
    with pytest.raises(NotFittedError, match="not calibrated yet"):
        OnlineConformalRegressor(residual_method.fit(*draw_data(20))).update(*draw_data(1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 5}, "at least 9"),
        ({"window": 20.5}, "whole number"),
        ({"step_size": 0}, "step_size"),
        ({"confidence_level": 90}, "confidence_level"),
    ],
)
def test_invalid_parameters_are_rejected(calibrated_method, options, message):
    with pytest.raises(ValueError, match=message):
        OnlineConformalRegressor(calibrated_method, **options).predict_set([[0, 0]])


def test_groups_weights_and_methods_without_a_score_are_rejected(calibrated_method, draw_data):
    X, y = draw_data(50)
    for options in ({"groups": np.arange(50) % 2}, {"weights": np.ones(50)}):
        with pytest.raises(ValueError, match="without groups or weights"):
            OnlineConformalRegressor(calibrated_method.conformalize(X, y, **options)).predict_set(X)
    with pytest.raises(ValueError, match="does not support online updating"):
        OnlineConformalRegressor(NormalInterval().fit(X, y).conformalize(X, y)).predict_set(X)


def test_documented_attributes_exist_before_first_use(calibrated_method):
    def make_online():
        return OnlineConformalRegressor(calibrated_method)

    assert (make_online().n_updates_, make_online().n_missed_, make_online().working_level_) == (
        0,
        0,
        0.9,
    )
    assert make_online().step_size_ == pytest.approx(0.005)
    assert len(make_online().scores_) == 199
    assert not hasattr(OnlineConformalRegressor(SignedInterval()), "scores_")
