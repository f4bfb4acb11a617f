"""Each container type of X is read correctly, or rejected with the cause."""

from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from kdehpd import KDEHPDRegressor, PredictionSets
from kdehpd.baselines import SignedInterval

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def fit_and_predict_sets(X, y, mean_model=None):
    return SignedInterval(mean_model, random_state=0).fit_conformalize(X, y).predict_set(X)


def make_arrow_dictionary(values):
    return pa.chunked_array([pa.array(values).dictionary_encode()])


CONTAINERS = {
    "matrix": lambda X: sparse.csr_matrix(X).todense(),
    "lists": np.ndarray.tolist,
    "polars": lambda X: pl.DataFrame(X),
    "arrow": lambda X: pa.table(list(X.T), ["a", "b"]),
    "record batch": lambda X: pa.record_batch(list(X.T), ["a", "b"]),
    "repeated names": lambda X: pd.DataFrame(X, columns=["a", "a"]),
    "nothing masked": np.ma.array,
}


@pytest.mark.parametrize("mean_model", [None, LinearRegression()], ids=["default", "custom"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_container_gives_the_same_sets_as_an_array(X, y, container, mean_model):
    if container == "repeated names" and mean_model is not None:
        pytest.skip("scikit-learn rejects repeated names.")
    sets = fit_and_predict_sets(CONTAINERS[container](X), y, mean_model)
    np.testing.assert_allclose(sets.hull(), fit_and_predict_sets(X, y, mean_model).hull())


REJECTED_CONTAINERS = {
    "a dict": (lambda X: {"a": X[:, 0]}, r"pandas\.DataFrame\(X\)"),
    "records": (lambda X: pd.DataFrame(X).to_records(), "structured array"),
    "a lazy frame": (lambda X: pl.LazyFrame(X), r"X\.collect\(\)"),
    "a generator": (iter, r"list\(X\)"),
    "a series": (lambda X: pl.Series(X[:, 0]), "two-dimensional"),
    "sparse": (sparse.csr_array, r"X\.toarray\(\)"),
    "a column of lists": (lambda X: pl.DataFrame({"c": X.tolist()}), "Column 'c'"),
}


@pytest.mark.parametrize("container", REJECTED_CONTAINERS)
def test_unsupported_container_raises_with_the_cause(X, y, container):
    convert, cause = REJECTED_CONTAINERS[container]
    with pytest.raises((TypeError, ValueError), match=cause):
        fit_and_predict_sets(convert(X), y)


@pytest.mark.parametrize("mean_model", [None, LinearRegression()], ids=["default", "custom"])
def test_ragged_row_is_reported_by_index(X, y, mean_model):
    rows = X.tolist()
    rows[200].pop()
    with pytest.raises(ValueError, match=r"row 200 \(counting from 0\) has 1"):
        SignedInterval(mean_model).fit(rows, y)


@pytest.mark.parametrize(
    ("rows", "vectorizer"),
    [
        (["red car", "tan", "jet ski"], CountVectorizer()),
        ([["red", "car"], ["tan"], ["jet", "ski"]], CountVectorizer(analyzer=list)),
        ([{"red": 1}, {"tan": 1}, {"jet": 1, "ski": 2}], DictVectorizer()),
    ],
    ids=["documents", "tokens", "dicts"],
)
def test_object_rows_are_passed_to_a_pipeline(expand_values, y, assert_accurate, rows, vectorizer):
    model = KDEHPDRegressor(make_pipeline(vectorizer, LinearRegression()), None, random_state=0)
    assert_accurate(
        sets := model.fit_conformalize(expand_values(rows), y).predict_set(expand_values(rows))
    )
    assert model.predict_set(expand_values(rows)[:1]) == sets[:1]


ORDERED_VALUES = {
    "periods": pd.period_range("2024-01", periods=3, freq="M"),
    "times of day": [time(1), time(2), time(3)],
    "durations": [timedelta(days) for days in (1, 2, 3)],
    "intervals": pd.interval_range(0, 3),
}


@pytest.mark.parametrize("kind", ORDERED_VALUES)
def test_ordered_types_are_encoded_as_numbers(expand_values, y, kind):
    """The middle value is absent from training, so one-hot encoding could not predict it."""
    X = pd.DataFrame({"c": expand_values(ORDERED_VALUES[kind])})
    is_middle = np.array(expand_values([False, True, False]))
    model = SignedInterval().fit(X[~is_middle], y[~is_middle])
    assert model.predict(X[is_middle]) == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("missing_value", [None, np.nan, pd.NaT])
@pytest.mark.parametrize("new_value", ["late", 1.5, pd.Timestamp("2024", tz="UTC")])
def test_column_that_is_empty_in_training_is_ignored(
    category_codes, y, assert_accurate, missing_value, new_value
):
    X = pd.DataFrame({"a": category_codes, "note": missing_value})
    model = SignedInterval(random_state=0).fit_conformalize(X, y)
    assert_accurate(model.predict_set(X.assign(note=new_value)))


def test_automatic_models_accept_ordered_and_empty_columns(expand_values, y, assert_accurate):
    columns = {kind: expand_values(values) for kind, values in ORDERED_VALUES.items()}
    X = pd.DataFrame({**columns, "note": None, "seen": pd.NaT})
    model = KDEHPDRegressor(random_state=0).fit_conformalize(X, y)
    assert_accurate(model.predict_set(X.assign(note="late", seen="soon")))


MISSING_VALUE_CONTAINERS = {
    "masked": lambda values: np.ma.array(values, mask=np.arange(len(values)) == 7),
    "masked rows": lambda values: list(MISSING_VALUE_CONTAINERS["masked"](values)[:, None]),
    "pandas": lambda values: pd.Series(values, dtype="Float64").mask(lambda s: s.index == 7),
    "polars": lambda values: pl.Series(values).scatter(7, None),
    "arrow": lambda values: pa.array(MISSING_VALUE_CONTAINERS["masked"](values)),
    "arrow dictionary": lambda values: make_arrow_dictionary(
        MISSING_VALUE_CONTAINERS["masked"](values)
    ),
}


@pytest.mark.parametrize("kind", MISSING_VALUE_CONTAINERS)
def test_every_missing_representation_is_rejected_like_nan(X, y, category_codes, kind):
    model = SignedInterval().fit(X, y)
    incomplete_y, labels = (
        MISSING_VALUE_CONTAINERS[kind](y.copy()),
        MISSING_VALUE_CONTAINERS[kind](category_codes + 1.0),
    )
    for call in (
        lambda: SignedInterval().fit_conformalize(X, incomplete_y),
        lambda: model.conformalize(X, incomplete_y),
        lambda: model.conformalize(X, y, groups=labels),
        lambda: model.conformalize(X, y, weights=labels),
        lambda: PredictionSets.from_bounds(y, y).contains(incomplete_y),
    ):
        with pytest.raises(ValueError, match="row 7 "):
            call()


def test_masked_predictor_is_missing(X, y):
    X[::9, 1] = -9999
    assert fit_and_predict_sets(np.ma.masked_equal(X, -9999), y) == fit_and_predict_sets(
        np.where(X == -9999, np.nan, X), y
    )


def test_null_in_an_arrow_dictionary_stays_missing(expand_values, y, assert_accurate):
    assert_accurate(
        fit_and_predict_sets(
            pa.table({"c": make_arrow_dictionary(expand_values(["a", "b", None]))}), y
        )
    )


def make_timestamp(number):
    return datetime(2024, 1, 1) + timedelta(hours=31 * number)


TEXT_FORMATTERS = {
    "one question mark": lambda number: "?" if number == 3 else f"{number / 7:.3f}",
    "numbers and one word": lambda number: "none" if number == 3 else number / 7,
    "decimal commas": lambda number: f"{number},5",
    "money": lambda number: f"${number * 1000:,}",
    "units": lambda number: f"{number} kg",
    "detection limits": lambda number: f"<{number}",
    "bytes": lambda number: str(number).encode(),
    "iso dates": lambda number: str(make_timestamp(number)),
    "local dates": lambda number: f"{make_timestamp(number):%d/%m/%Y}",
    "named days": lambda number: f"{make_timestamp(number):%a, %d %b %Y %H:%M}",
    "ctime": lambda number: make_timestamp(number).ctime(),
    "durations": lambda number: str(pd.Timedelta(hours=7 * number)),
    "quarters": lambda number: f"{1960 + number // 4}Q{number % 4 + 1}",
}


@pytest.mark.parametrize("kind", TEXT_FORMATTERS)
def test_numbers_or_dates_stored_as_text_warn(y, kind):
    X = pd.DataFrame({"power": [TEXT_FORMATTERS[kind](number) for number in range(len(y))]})
    with pytest.warns(UserWarning, match=r"Column 'power' holds (numbers|dates or times) as text"):
        SignedInterval().fit(X, y)


def test_every_estimator_warns_of_numbers_stored_as_text(calibrate_estimator, y):
    X = pl.DataFrame({"power": ["?", *map(str, y[1:80])]})
    with pytest.warns(UserWarning, match="Column 'power' holds numbers as text"):
        calibrate_estimator(X, y[:80])


@pytest.mark.parametrize(("template", "dtype"), [("{:03}", str), ("{}B", str), ("{}", "category")])
def test_categorical_codes_do_not_warn(category_codes, y, assert_accurate, template, dtype):
    codes = 4 * category_codes + np.arange(len(y)) % 4
    assert_accurate(
        fit_and_predict_sets(pd.DataFrame({"c": map(template.format, codes)}, dtype=dtype), y)
    )


def test_records_are_converted_to_the_table_type_at_fit(make_frame, X, y):
    table = make_frame({"level": X[:, 0], "noise": X[:, 1]})

    def check_table_type(rows):
        assert type(rows) is type(table)
        return np.nan_to_num(
            np.column_stack([np.asarray(rows[name], float) for name in ("level", "noise")])
        )

    pipeline = make_pipeline(FunctionTransformer(check_table_type), LinearRegression())
    model = SignedInterval(pipeline).fit_conformalize(table, y)
    records = [{"noise": 0.5, "level": 2}, {"level": 1.0, "noise": None}]
    expected = model.predict_set(make_frame({"level": [2.0, 1.0], "noise": [0.5, 0.0]}))
    assert model.predict_set(records) == expected
    assert len(model.predict_set([])) == 0
    assert model.predict_set(records[1:]) == expected[1:]
    assert model.predict_set(make_frame({"noise": [0.5, 0.0], "level": [2.0, 1.0]})) == expected
    for invalid_rows, message in [
        ([records[0], {"level": 1}], "no 'noise' in row 1"),
        ([{**records[0], "extra": 1}], "has 'extra' in row 0"),
        ([records[0], {"level": "high", "noise": 0}], "Column 'level'"),
        (records[0], r"\[X\] for one row"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict_set(invalid_rows)
    with pytest.raises(ValueError, match="fitted on columns without names"):
        SignedInterval().fit_conformalize(X, y).predict_set(records)
