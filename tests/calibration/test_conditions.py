"""Conditional coverage in overlapping groups and along numeric covariates."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog
from sklearn.linear_model import BayesianRidge, LinearRegression

from kdehpd import ConformalRegressor, HPDRegressor, KDEHPDRegressor, PredictionSets
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval, SignedInterval

METHODS = {
    "default": lambda: KDEHPDRegressor(random_state=0),
    "paper": lambda: KDEHPDRegressor(LinearRegression(), None, random_state=0),
    "user distribution": lambda: HPDRegressor(BayesianRidge()),
    "two tails": lambda: SignedInterval(lower_share=0.3),
    "cqr": lambda: CQR(forest="compiled", min_samples_leaf=30, random_state=0),
    "chr": lambda: CHR(forest="compiled", min_samples_leaf=30, random_state=0),
    "hpd_split": lambda: HPDSplit(forest="compiled", min_samples_leaf=30, random_state=0),
    "dcp": DCP,
}


class IdentityScoreMethod(ConformalRegressor):
    """The score is the response itself, so a set's upper endpoint equals the threshold."""

    def _fit(self, X, y):
        self.fitted_ = True

    def _score(self, X, y):
        return np.where(y == 999, np.inf, y)

    def _sets(self, X, threshold):
        return PredictionSets.from_bounds(np.full(len(X), -np.inf), np.full(len(X), threshold))


def calibrate_on_scores(scores, conditions):
    X = np.zeros((len(scores), 1))
    return IdentityScoreMethod().fit(X, scores).conformalize(X, scores, conditions=conditions)


def compute_thresholds(model, conditions, level):
    with warnings.catch_warnings(action="ignore"):
        sets = model.predict_set(np.zeros((len(conditions), 1)), level, conditions=conditions)
    return sets.hull()[:, 1]


def solve_reference_threshold(scores, conditions, new_row, level):
    """Minimise the pinball loss, with the new row above the fit, by a general solver."""
    design, new_design_row = (
        np.column_stack([np.ones(len(scores)), conditions]),
        np.append(1, new_row),
    )
    row_count, column_count = design.shape
    costs = np.concatenate(
        [-(level - 1e-5) * new_design_row, np.repeat([level, 1 - level], row_count)]
    )
    bounds = [(None, None)] * column_count + [(0, None)] * (2 * row_count)
    equations = sparse.hstack([design, sparse.eye(row_count), -sparse.eye(row_count)])
    result = linprog(costs, A_eq=equations, b_eq=scores, bounds=bounds)
    return max(new_design_row @ result.x[:column_count], scores.min()) if result.success else np.inf


def draw_scores(seed, row_count, has_ties):
    rng = np.random.default_rng(seed)
    groups = rng.random((row_count, 3)) < [0.5, 0.3, 0.12]
    conditions = np.column_stack([groups, rng.integers(4, size=row_count) / 3])
    if seed % 2:
        conditions[:, -1] = rng.random(row_count)
    scores = rng.exponential(size=row_count) * (1 + conditions @ [2, 1, 3, 2])
    return np.floor(scores / 2) / 10 if has_ties else scores, conditions


def draw_overlapping_groups(row_count, rng):
    """Draw ten overlapping groups, independent of X; the first five add noise."""
    X, groups = rng.normal(size=(row_count, 1)), rng.random((row_count, 10)) < 0.2
    noise = 1 + groups @ [3, 2, 2, 1, 1, 0, 0, 0, 0, 0]
    return X, 2 * X[:, 0] + noise * rng.normal(size=row_count), groups


given_samples = given(st.integers(0, 10**6), st.sampled_from([0.3, 0.5, 0.75, 0.9]), st.booleans())


@given_samples
@settings(max_examples=30, deadline=None, derandomize=True)
def test_thresholds_match_a_linear_programming_solver(seed, level, has_ties):
    scores, conditions = draw_scores(seed, 65, has_ties)
    conditions = conditions[:, (np.ptp(conditions[:59], axis=0) > 0)]
    expected = [
        solve_reference_threshold(scores[:59], conditions[:59], new, level)
        for new in conditions[59:]
    ]
    actual = compute_thresholds(
        calibrate_on_scores(scores[:59], conditions[:59]), conditions[59:], level
    )
    assert_allclose(actual, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("has_ties", [False, True])
def test_thresholds_match_the_solver_on_a_large_calibration_set(has_ties):
    scores, conditions = draw_scores(3, 1505, has_ties)
    model = calibrate_on_scores(scores[:1500], conditions[:1500])
    for level in (0.4, 0.99):
        expected = [
            solve_reference_threshold(scores[:1500], conditions[:1500], new, level)
            for new in conditions[1500:]
        ]
        assert_allclose(
            compute_thresholds(model, conditions[1500:], level), expected, rtol=1e-7, atol=1e-7
        )


@given_samples
@settings(max_examples=16, deadline=None, derandomize=True)
def test_leave_one_out_coverage_holds_for_every_condition(seed, level, has_ties):
    """The guarantee holds for each fixed multiset of rows, so no sampling tolerance is needed."""
    scores, conditions = draw_scores(seed, 40, has_ties)
    covered, p_values = np.empty((2, 40))
    for row in range(40):
        model = calibrate_on_scores(np.delete(scores, row), np.delete(conditions, row, axis=0))
        covered[row] = scores[row] <= compute_thresholds(model, conditions[[row]], level)[0]
        [p_values[row]] = model.p_values([[0]], scores[[row]], conditions=conditions[[row]])
    for weights in [np.ones(40), *conditions.T, *(1 - conditions.T)]:
        assert weights @ covered >= level * weights.sum() - 1e-9
    assert (p_values[covered == 1] > 1 - level).all()
    if not has_ties:  # only the rows that the fit interpolates can exceed the nominal coverage
        assert covered.sum() <= level * 40 + 5 + 1


def test_p_value_is_the_largest_miss_rate_that_accepts_the_response():
    scores, conditions = draw_scores(1, 70, has_ties=False)
    model, levels = calibrate_on_scores(scores[:50], conditions[:50]), np.arange(1, 500) / 500
    is_accepted = np.array(
        [scores[50:] <= compute_thresholds(model, conditions[50:], p) for p in levels]
    )
    actual = model.p_values(np.zeros((20, 1)), scores[50:], conditions=conditions[50:])
    assert_allclose(actual, 1 - levels[is_accepted.argmax(axis=0)], atol=0.00201)


@pytest.mark.parametrize("name", METHODS)
def test_ten_overlapping_groups_are_each_covered(name, rng):
    model = METHODS[name]().fit(*draw_overlapping_groups(600, rng)[:2])
    (X, y, groups), (X_new, y_new, new_groups) = (
        draw_overlapping_groups(4000, rng),
        draw_overlapping_groups(6000, rng),
    )
    marginal = model.conformalize(X, y).predict_set(X_new)
    sets = model.conformalize(X, y, conditions=groups).predict_set(X_new, conditions=new_groups)
    assert marginal.contains(y_new)[new_groups[:, 0]].mean() < 0.8
    assert_allclose([sets.contains(y_new)[mask].mean() for mask in new_groups.T], 0.9, atol=0.04)
    assert sets.size.mean() < 1.1 * marginal.size.mean()
    assert sets.size.max() < 3 * np.ptp(y)


@pytest.mark.filterwarnings("ignore:.*whole line")
@pytest.mark.parametrize("is_count", [False, True])
@pytest.mark.parametrize("name", METHODS)
def test_disjoint_groups_give_the_sets_and_p_values_of_groups(name, is_count, rng):
    X = rng.normal(size=(700, 1))
    labels = np.concatenate(
        [rng.choice(["a", "b", "c"], 640), ["rare"] * 4, ["a", "b", "c", "rare"] * 14]
    )
    y = rng.poisson(np.exp(X[:, 0] / 2) + (labels == "b")) + (0 if is_count else rng.random(700))
    model, calibration, new = (
        METHODS[name]().fit(X[:300], y[:300]),
        slice(300, 644),
        slice(644, None),
    )

    def compute_results(**options):
        model.conformalize(
            X[calibration],
            y[calibration],
            **{key: values[calibration] for key, values in options.items()},
        )
        new_options = {key: values[new] for key, values in options.items()}
        sets = [model.predict_set(X[new], p, **new_options).to_frame() for p in (0.2, 0.75, 0.9)]
        return pd.concat(sets), model.p_values(X[new], y[new], **new_options)

    expected = compute_results(groups=labels)
    for conditions in (labels, pd.get_dummies(labels), pd.get_dummies(labels, drop_first=True)):
        sets, p_values = compute_results(conditions=conditions)
        assert_allclose(sets, expected[0], rtol=1e-9, atol=1e-9)
        # Scores that differ by rounding error alone count as tied, which can raise a p-value.
        assert np.isclose(p_values, expected[1], rtol=0, atol=1e-9).mean() > 0.9
        assert (p_values > expected[1] - 1e-9).all()


def test_absolute_residual_intervals_match_mapie(residual_method, rng):
    pytest.importorskip("cvxpy")
    from mapie.conditional_conformal_prediction import ConditionalSplitConformalRegressor

    X, y, groups = draw_overlapping_groups(1100, rng)
    table = np.column_stack([X, groups])
    mapie = ConditionalSplitConformalRegressor(
        lambda rows: np.column_stack([np.ones(len(rows)), rows]),
        LinearRegression().fit(table[:300], y[:300]),
    )
    expected = mapie.conformalize(table[300:1000], y[300:1000]).predict_interval(table[1000:])[1]
    residual_method.fit(table[:300], y[:300])
    residual_method.conformalize(table[300:1000], y[300:1000], conditions=table[300:1000])
    sets = residual_method.predict_set(table[1000:], conditions=table[1000:])
    assert_allclose(sets.hull(), expected[:, :, 0], atol=1e-6)


def test_rare_or_unseen_group_affects_only_its_own_rows(residual_method, rng):
    (X, y, groups), (X_new, _, new_groups) = (
        draw_overlapping_groups(2000, rng),
        draw_overlapping_groups(200, rng),
    )
    baseline = residual_method.fit(X, y).conformalize(X, y, conditions=groups)
    expected = baseline.predict_set(X_new, conditions=new_groups).size
    y[:3] += 1e9
    groups = np.column_stack([groups, np.arange(2000) < 3, np.zeros(2000)])
    new_groups = np.column_stack([new_groups, np.arange(200) == 5, np.arange(200) == 7])
    residual_method.conformalize(X, y, conditions=groups)
    with pytest.warns(UserWarning, match=r"2 of 200 rows .* row 5 .* conditions like theirs"):
        sizes = residual_method.predict_set(X_new, conditions=new_groups).size
    assert np.flatnonzero(np.isinf(sizes)).tolist() == [5, 7]
    assert_allclose(np.delete(sizes, [5, 7]), np.delete(expected, [5, 7]), rtol=0.1)


def test_unseen_combination_of_common_groups_is_bounded():
    conditions = np.repeat([[0, 0], [1, 0], [0, 1]], 99, axis=0)
    model = calibrate_on_scores(np.tile(np.arange(99.0), 3) + conditions @ [100, 1000], conditions)
    assert 1180 < compute_thresholds(model, [[1, 1]], 0.9)[0] < 1200


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("name", ["default", "paper", "user distribution", "chr", "hpd_split"])
def test_effects_of_two_groups_are_additive_in_set_size(name, unit, rng):
    """Each group's errors are 5 times those in training, far in the fitted density's tails."""
    X, groups = rng.normal(size=(1500, 1)), np.repeat([[0, 0], [1, 0], [0, 1]], [900, 300, 300], 0)
    y = unit * (X[:, 0] + (1 + groups @ [4, 4]) * rng.normal(size=1500))
    model = METHODS[name]().fit(X[:600], y[:600])
    model.conformalize(X[600:], y[600:], conditions=groups[600:])
    one, both = model.predict_set([[0], [0]], conditions=[[1, 0], [1, 1]]).size
    assert 1.2 * one < both < 2.5 * one


def test_unseen_label_gives_an_unbounded_set():
    model = calibrate_on_scores(np.arange(38.0), ["a", "b"] * 19)
    assert compute_thresholds(model, ["a", "c", "b"], 0.9).tolist() == [34, np.inf, 35]
    assert model.p_values([[0]], [500], conditions=["c"]) == 1


def test_infinite_scores_affect_only_their_own_group():
    scores = np.append(np.arange(38.0), [999] * 9)
    model = calibrate_on_scores(scores, np.arange(47) >= 19)
    assert compute_thresholds(model, [False, True], 0.9).tolist() == [17, np.inf]


def test_thresholds_are_invariant_to_affine_maps_and_repeated_columns():
    scores, conditions = draw_scores(1, 300, has_ties=False)
    transformed = np.column_stack(
        [conditions * [1, -1, 5, 1e-9] + [0, 0, 1e6, 0], conditions[:, 0]]
    )
    marginal, other = (
        compute_thresholds(calibrate_on_scores(scores[:250], table[:250]), table[250:], 0.8)
        for table in (conditions, transformed)
    )
    assert_allclose(marginal, other, rtol=1e-6)


def test_conditions_are_paired_by_row_and_matched_by_name(residual_method, rng):
    X, y, groups = draw_overlapping_groups(3000, rng)
    table = pd.DataFrame({"noisy": groups[:, 0], "x": X[:, 0]}, index=np.arange(3000)[::-1])
    sets = residual_method.fit_conformalize(X, y, conditions=table).predict_set(
        X[:50], conditions=table[:50]
    )
    assert sets.size[groups[:50, 0]].min() > 1.3 * sets.size[~groups[:50, 0]].max()
    for new_conditions in (
        table[["x", "noisy"]][:50],
        pl.from_pandas(table[:50]),
        dict(table[:50]),
        table[:50].to_dict("records"),
    ):
        assert residual_method.predict_set(X[:50], conditions=new_conditions) == sets
    assert (
        residual_method.predict_set(X[:1], conditions=table[:1].to_dict("records")[0]) == sets[:1]
    )
    assert len(residual_method.predict_set(X[:0], conditions=table[:0])) == 0


@pytest.mark.parametrize(
    ("new_conditions", "message"),
    [
        (None, "calibrated with conditions"),
        ({"a": [1]}, r"had the conditions \['a', 'b'\], but these are \['a'\]"),
        ([[1, 2, 3]], "had 2 conditions, but these are 3"),
        ([[1, 2], [0, 1]], "X has 1 rows, but conditions has 2"),
        ([[1, np.nan]], "Condition 1 is missing in row 0"),
        ([[1, np.inf]], "holds infinity in row 0"),
        ([[7.5, 1]], "Condition 0 was 0 or 1 in conformalize, but is now 7.5"),
        ({"a": [1], "b": ["old"]}, "Column 'b' held numbers"),
    ],
)
def test_mismatched_conditions_are_rejected(new_conditions, message):
    model = calibrate_on_scores(np.arange(20.0), {"a": np.arange(20) % 2, "b": np.arange(20)})
    with pytest.raises(ValueError, match=message):
        model.predict_set([[0]], conditions=new_conditions)


def test_missing_condition_raises_and_preserves_the_calibration(calibrated_method, draw_data):
    X, y = draw_data(100)
    before, labels = calibrated_method.predict_set(X), np.where(np.arange(100) == 42, None, "a")
    for calibrate in (calibrated_method.conformalize, calibrated_method.fit_conformalize):
        with pytest.raises(ValueError, match="missing in row 42"):
            calibrate(X, y, conditions=labels)
    assert calibrated_method.predict_set(X) == before
    with pytest.raises(ValueError, match="calibrated without conditions"):
        calibrated_method.predict_set(X, conditions=X)
    with pytest.raises(ValueError, match="does not support conditions"):
        NormalInterval().fit(X, y).conformalize(X, y, conditions=X)
