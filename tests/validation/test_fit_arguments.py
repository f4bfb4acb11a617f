"""``sample_weight`` and other fit arguments are routed to the right model and rows."""

import warnings
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from kdehpd import ConformalRegressor, CrossConformalRegressor, HPDRegressor, KDEHPDRegressor
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval, SignedInterval
from kdehpd.baselines.peers import CrepesNormalised, CrepesOnOurModels, MapieCQR

ROW_COUNT = 120
INDEX_X = np.arange(ROW_COUNT, dtype=float)[:, None]
Y = np.random.default_rng(0).normal(size=ROW_COUNT)


class Spy(RegressorMixin, BaseEstimator):
    """Records each call of fit. The only predictor is the row index."""

    calls: ClassVar[list] = []

    def __init__(self, role="mean"):
        self.role = role

    def fit(self, X, y, **arguments):
        self.calls.append((self.role, np.asarray(X)[:, 0], np.shape(y), arguments))
        self.n_outputs_ = np.shape(y)[1:]
        return self

    def predict(self, X):
        return np.ones((len(X), *self.n_outputs_))


class QuantileSpy(Spy):
    def predict(self, X, quantiles):
        return np.tile(quantiles, (len(X), 1))


@pytest.fixture
def calls():
    Spy.calls.clear()
    return Spy.calls


SPY_METHODS = {
    "paper": KDEHPDRegressor(Spy(), None),
    "automatic scale": KDEHPDRegressor(Spy()),
    "fraction": KDEHPDRegressor(Spy(), None, cv=0.3),
    "list of splits": KDEHPDRegressor(Spy(), None, cv=list(KFold(3).split(Y))),
    "algorithm 1": KDEHPDRegressor(Spy(), None, calibration="quantile"),
    "pipeline": KDEHPDRegressor(make_pipeline(FunctionTransformer(), make_pipeline(Spy())), None),
    "search": KDEHPDRegressor(GridSearchCV(make_pipeline(Spy()), {}, cv=2), None, cv=2),
    "cross": CrossConformalRegressor(KDEHPDRegressor(Spy(), None, cv=2), cv=3),
    "user distribution": HPDRegressor(QuantileSpy()),
    "signed": SignedInterval(Spy()),
    "cqr": CQR(QuantileSpy()),
    "pair": CQR((Spy(), Spy())),
    "chr": CHR(QuantileSpy()),
    "hpd_split": HPDSplit(Spy()),
    "crepes": CrepesNormalised(Spy()),
    "mapie_cqr": MapieCQR(Spy()),
}


@pytest.mark.filterwarnings("ignore:The scoring .* does not support sample_weight")
@pytest.mark.parametrize("name", SPY_METHODS)
def test_per_row_arguments_are_indexed_and_others_are_unchanged(name, calls):
    indices = INDEX_X[:, 0]
    clone(SPY_METHODS[name]).fit_conformalize(
        INDEX_X,
        Y,
        sample_weight=pd.Series(indices % 7, index=indices[::-1]),
        margin=list(-indices),
        epochs=3,
    )
    assert calls
    for _, row_indices, _, received in calls:
        assert_array_equal(received["sample_weight"], row_indices % 7)
        assert received["sample_weight"].all()
        assert_array_equal(received["margin"], -row_indices)
        assert received["epochs"] == 3


def test_scale_model_receives_only_its_prefixed_arguments(calls):
    weights = 1 + INDEX_X[:, 0]
    model = KDEHPDRegressor(Spy(), Spy("scale"), cv=0.5)
    arguments = {
        "epochs": 3,
        "scale_estimator__epochs": 9,
        "scale_estimator__sample_weight": weights,
    }
    model.fit_conformalize(INDEX_X, Y, sample_weight=2 * weights, **arguments)
    assert {role for role, *_ in calls} == {"mean", "scale"}
    for role, row_indices, _, received in calls:
        assert received.keys() == {"epochs", "sample_weight"}
        assert received["epochs"] == {"mean": 3, "scale": 9}[role]
        assert_array_equal(
            received["sample_weight"], (1 + row_indices) * {"mean": 2, "scale": 1}[role]
        )


@pytest.mark.parametrize("row_count", [ROW_COUNT, 90, 72])
def test_validation_table_is_never_split_whatever_its_length(row_count, calls):
    X_val = np.zeros((row_count, 1))
    KDEHPDRegressor(Spy(), None).fit_conformalize(INDEX_X, Y, X_val=X_val, y_val=X_val[:, 0])
    assert all(
        received["X_val"] is X_val and len(received["y_val"]) == row_count for *_, received in calls
    )


def test_each_pipeline_clone_transforms_the_validation_table(calls):
    model = KDEHPDRegressor(make_pipeline(StandardScaler(), Spy()), None)
    validation_pair = INDEX_X[:2], Y[:2]
    model.fit(
        INDEX_X,
        Y,
        eval_set=[validation_pair],
        validation_data=validation_pair,
        X_val=validation_pair[0],
        spy__eval_X=validation_pair[0],
    )
    for _, scaled, _, received in calls:
        step = np.diff(np.sort(scaled)).min()
        for X_val in (
            received["eval_set"][0][0],
            received["validation_data"][0],
            received["X_val"],
        ):
            assert_allclose(np.diff(X_val[:, 0]), step)
        assert (
            received["eval_X"] is validation_pair[0]
        )  # a step-prefixed argument is not transformed
    assert_allclose(model.estimator_[0].mean_, INDEX_X.mean())


def test_validating_on_the_calibration_rows_warns():
    with pytest.warns(UserWarning, match="eval_set holds X itself"):
        KDEHPDRegressor(Spy(), None).fit_conformalize(INDEX_X, Y, eval_set=[(INDEX_X, Y)])


def test_offset_argument_warns_once():
    with pytest.warns(UserWarning, match="base_margin reaches the model's fit but not") as caught:
        KDEHPDRegressor(Spy(), None).fit_conformalize(INDEX_X, Y, base_margin=Y)
    assert len(caught) == 1


def test_validation_frame_is_reordered_to_the_training_columns(calls):
    X = pd.DataFrame({"a": INDEX_X[:, 0], "b": Y})
    KDEHPDRegressor(Spy(), None).fit(X, Y, eval_set=[(X[["b", "a"]], Y)])
    assert all(list(received["eval_set"][0][0]) == ["a", "b"] for *_, received in calls)


def test_each_fit_receives_a_copy_of_the_callbacks(calls):
    callback = {"best": None}
    KDEHPDRegressor(Spy(), None, cv=2).fit(INDEX_X, Y, callbacks=[callback])
    assert len({id(callback), *(id(received["callbacks"][0]) for *_, received in calls)}) == 4


def test_column_vector_y_is_passed_to_user_models_as_a_column(calls):
    method = KDEHPDRegressor(Spy(), Spy("scale"), cv=2)
    with warnings.catch_warnings(action="error"):
        CrossConformalRegressor(method, cv=2).fit_conformalize(INDEX_X, Y[:, None])
    assert {shape[1:] for _, _, shape, _ in calls} == {(1,)}
    calls.clear()
    method.fit_conformalize(INDEX_X, Y)
    assert {shape[1:] for _, _, shape, _ in calls} == {()}


WEIGHTED_METHODS = {
    "default": KDEHPDRegressor(random_state=0),
    "ridge": KDEHPDRegressor(make_pipeline(StandardScaler(), Ridge(30)), None, random_state=0),
    "cross": CrossConformalRegressor(SignedInterval(), cv=3, random_state=0),
    "user distribution": HPDRegressor(BayesianRidge(), random_state=0),
    "dcp": DCP(random_state=0),
    "normal": NormalInterval(),
    "crepes": CrepesOnOurModels(random_state=0),
    **{
        f"{method_class.__name__} {forest}": method_class(
            n_estimators=30, min_samples_leaf=10, forest=forest, random_state=0
        )
        for method_class in (CQR, CHR, HPDSplit)
        for forest in ("library", "compiled")
    },
}


def draw_two_slopes(row_count, seed=0):
    """Return rows of which a random half follows y = 4 x, and the other half y = -4 x."""
    rng = np.random.default_rng(seed)
    X, is_positive_slope = rng.uniform(-1, 1, (row_count, 1)), rng.random(row_count) < 0.5
    return (
        X,
        np.where(is_positive_slope, 4, -4) * X[:, 0] + rng.normal(0, 0.3, row_count),
        is_positive_slope,
    )


@pytest.mark.parametrize("name", WEIGHTED_METHODS)
def test_large_weights_dominate_and_equal_weights_change_nothing(name):
    (X, y, is_positive_slope), model = draw_two_slopes(600), clone(WEIGHTED_METHODS[name])
    grid = np.array([[-0.7], [0.7]])
    model.fit_conformalize(X, y, sample_weight=np.where(is_positive_slope, 1000, 1))
    assert_allclose(model.predict(grid), [-2.8, 2.8], atol=0.7)
    unweighted = model.fit_conformalize(X, y).predict_set(grid)
    assert (
        model.fit_conformalize(X, y, sample_weight=np.full(600, 7)).predict_set(grid) == unweighted
    )


@pytest.mark.parametrize("name", ["default", "ridge", "dcp"])
def test_zero_weight_rows_are_equivalent_to_dropped_rows(name):
    (X, y, is_positive_slope), model = draw_two_slopes(300), clone(WEIGHTED_METHODS[name])
    expected = (
        model.fit(X[is_positive_slope], y[is_positive_slope]).conformalize(X, y).predict_set(X)
    )
    corrupted_y = np.where(is_positive_slope, y, -999)
    assert (
        model.fit(X, corrupted_y, sample_weight=is_positive_slope).conformalize(X, y).predict_set(X)
        == expected
    )


def test_coverage_is_unweighted_despite_sample_weight():
    (X, y, is_positive_slope), (X_new, y_new, _) = (
        draw_two_slopes(2000),
        draw_two_slopes(2000, seed=1),
    )
    model = KDEHPDRegressor(random_state=0).fit_conformalize(
        X, y, 0.5, sample_weight=0.01 + is_positive_slope
    )
    assert model.predict_set(X_new).contains(y_new).mean() == pytest.approx(0.9, abs=0.035)


@pytest.mark.parametrize("scenario", ["line", "steps", "waves", "wide", "categories"])
def test_exposure_weights_make_the_automatic_mean_more_precise(scenario):
    rng = np.random.default_rng(0)
    # Above 400 features, the search switches to its models for wide tables.
    X = pd.DataFrame(rng.uniform(-1, 1, (1600, 410 if scenario == "wide" else 4)))
    labels = rng.integers(80, size=1600)
    true_mean = {
        "steps": 2.0 * ((X[0] > 0) ^ (X[1] > 0.3)),
        "waves": np.sin(3 * X[0] * X[1]),
        "categories": rng.normal(size=80)[labels],
    }.get(scenario, X[0] + X[1] - X[2])
    X[3] = labels.astype(str).astype(object) + "a" if scenario == "categories" else X[3]
    exposure = np.exp(rng.uniform(-3, 3, 1600))
    y, training = true_mean + rng.normal(size=1600) / np.sqrt(exposure), slice(1000)
    method = KDEHPDRegressor(scale_estimator=None, cv=2, random_state=0)
    unweighted = clone(method).fit(X[training], y[training])
    weighted = clone(method).fit(X[training], y[training], exposure[training])
    errors = [
        np.std(model.predict(X[1000:]) - true_mean[1000:]) for model in (unweighted, weighted)
    ]
    assert errors[1] < 0.85 * errors[0]


def test_sample_weight_works_with_metadata_routing_and_in_a_pipeline():
    X, y, is_positive_slope = draw_two_slopes(200)
    weights, inner = 0.01 + is_positive_slope, LinearRegression()
    expected = clone(inner).fit(X, y, weights).predict(X)
    outer = make_pipeline(StandardScaler(), KDEHPDRegressor(inner, None))
    assert_allclose(outer.fit(X, y, kdehpdregressor__sample_weight=weights).predict(X), expected)
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(clone(inner).set_fit_request(sample_weight=True))
        assert_allclose(KDEHPDRegressor(routed, None).fit(X, y, weights).predict(X), expected)


class Unweighted(ConformalRegressor):
    def _fit(self, X, y):
        self.fitted_ = True


ROW_INDICES = INDEX_X[:, 0]


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (SPY_METHODS["paper"], {"sample_weight": ROW_INDICES[::-1] - 1}, "negative, but row 119 "),
        (
            SPY_METHODS["cross"],
            {"sample_weight": ROW_INDICES[:90]},
            "120 rows, but sample_weight has 90",
        ),
        (
            SPY_METHODS["paper"],
            {"sample_weight": np.where(ROW_INDICES == 5, np.nan, 1)},
            "row 5 .* is NaN",
        ),
        (
            SPY_METHODS["paper"],
            {"sample_weight": 0 * ROW_INDICES},
            "Every weight in sample_weight is zero",
        ),
        (
            SPY_METHODS["paper"],
            {"spy__sample_weight": ROW_INDICES[:90]},
            "spy__sample_weight has 90",
        ),
        (
            SPY_METHODS["paper"],
            {"base_margin": ROW_INDICES[:90]},
            "120 rows, but base_margin has 90",
        ),
        (SPY_METHODS["paper"], {"weights": ROW_INDICES}, "Weights for training are sample_weight"),
        (SPY_METHODS["paper"], {"scale_estimator__epochs": 3}, "no scale_estimator of yours"),
        (
            KDEHPDRegressor(),
            {"sample_weights": ROW_INDICES},
            "'sample_weights'.*no estimator of yours",
        ),
        (
            KDEHPDRegressor(KNeighborsRegressor()),
            {"sample_weight": ROW_INDICES},
            "takes no sample_w",
        ),
        (KDEHPDRegressor(make_pipeline(Ridge())), {"epochs": 3}, "Ridge.fit takes no epochs"),
        (
            SPY_METHODS["search"],
            {"X_val": INDEX_X[:5]},
            "search around a pipeline cannot transform X_val",
        ),
        (Unweighted(), {"sample_weight": ROW_INDICES}, "Unweighted takes no sample_weight"),
    ],
)
def test_invalid_arguments_raise_with_their_name(model, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        clone(model).fit_conformalize(INDEX_X, Y, **arguments)


def test_sample_weight_for_a_frozen_model_warns():
    model = KDEHPDRegressor(FrozenEstimator(Ridge().fit(INDEX_X, Y)), None)
    with pytest.warns(UserWarning, match="sample_weight has no effect, since estimator is frozen"):
        model.fit(INDEX_X, Y, 1 + ROW_INDICES)
