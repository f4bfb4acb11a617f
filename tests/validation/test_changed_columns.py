"""A column whose type differs from ``fit`` is converted, or rejected by name."""

import io
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

from kdehpd import CrossConformalRegressor, shift_weights
from kdehpd.baselines import SignedInterval

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CODES = ["01", "02", "03"]
DAYS = [date(2024, 1, day) for day in (1, 2, 3)]
NAIVE = [datetime(2024, 1, 1, hour) for hour in (1, 2, 3)]
ZONED = [timestamp.replace(tzinfo=UTC) for timestamp in NAIVE]
IN_TOKYO = [timestamp.astimezone(ZoneInfo("Asia/Tokyo")) for timestamp in ZONED]

CONVERTED_CHANGES = {
    "codes as numbers": (CODES, [1, 2, 3]),
    "codes as floats with a missing value": (["01", "02", None], [1.0, 2.0, None]),
    "long codes": (["9007199254740993", "9007199254740992", "1"], [2**53 + 1, 2**53, 1]),
    "numbers as text": ([1.5, 2.5, None], ["1.5", "2.5", "?"]),
    "numbers as decimals": ([1.0, 2.0, 3.0], [Decimal(1), Decimal(2), Decimal(3)]),
    "booleans as 0 and 1": ([True, False, None], [1, 0, None]),
    "booleans as text": ([True, False, None], ["TRUE", "false", None]),
    "text as booleans": (["True", "False", None], [True, False, None]),
    "text as dates": ([str(day) for day in DAYS], DAYS),
    "dates as text": (DAYS, [str(day) for day in DAYS]),
    "dates as midnights": (DAYS, [datetime.combine(day, time()) for day in DAYS]),
    "another time zone": (ZONED, IN_TOKYO),
    "zoned dates as text": (ZONED, [str(timestamp) for timestamp in IN_TOKYO]),
    "the label NA as missing": (["EU", "NA", "AS"], ["EU", None, "AS"]),
    "missing as the string nan": (["EU", None, "AS"], ["EU", "nan", "AS"]),
}
REJECTED_CHANGES = {
    "two codes for one number": (["1.1", "1.10", "2"], [1.1, 1.1, 2.0]),
    "a code of unknown padding": (CODES, [1, 2, 4]),
    "labels as numbers": (["a", "b", "c"], [0, 1, 2]),
    "numbers as labels": ([0, 1, 2], ["a", "b", "c"]),
    "booleans as counts": ([True, False, None], [1, 0, 2]),
    "a time zone gained": (NAIVE, ZONED),
    "a time zone lost": (ZONED, NAIVE),
    "dates as numbers": (DAYS, [19723, 19724, 19725]),
    "dates in a local order": (DAYS, ["01/01/2024", "01/02/2024", "01/03/2024"]),
    "durations as numbers": ([timedelta(hours) for hours in (1, 2, 3)], [1, 2, 3]),
}
WARNING_CHANGES = {
    "upper case": (["a", "b", "c"], ["A", "B", "C"]),
    "one label with a space": (["a", "b", "c"], ["a", "b ", "c"]),
    "text that lost its zeros": (["01", "02", "10"], ["1", "2", "10"]),
    "two labels as missing": (["NA", "None", "c"], [None, None, "c"]),
    "a label among missing values": (["NA", None, "c"], [None, None, "c"]),
}


def fit_model(X, y, mean_model=None):
    return SignedInterval(mean_model, random_state=0).fit_conformalize(X, y)


@pytest.mark.parametrize("change", CONVERTED_CHANGES)
def test_unambiguous_type_change_gives_the_same_sets(make_frame, expand_values, y, change):
    before, after = (
        make_frame({"c": expand_values(values)}) for values in CONVERTED_CHANGES[change]
    )
    model = fit_model(before, y)
    assert model.predict_set(after) == model.predict_set(before)


@pytest.mark.parametrize("change", REJECTED_CHANGES)
def test_ambiguous_type_change_raises_with_the_column_name(make_frame, expand_values, y, change):
    before, after = (
        make_frame({"c": expand_values(values)}) for values in REJECTED_CHANGES[change]
    )
    with pytest.raises(ValueError, match=r"Column 'c' held .* in training"):
        fit_model(before, y).predict_set(after)


@pytest.mark.parametrize("change", WARNING_CHANGES)
def test_many_changed_labels_warn(make_frame, expand_values, y, change):
    before, after = (make_frame({"c": expand_values(values)}) for values in WARNING_CHANGES[change])
    model = fit_model(before, y)
    with pytest.warns(UserWarning, match="olumn 'c'"):
        model.predict_set(after)


def test_few_unseen_labels_do_not_warn(expand_values, y):
    labels = expand_values(["a", "b", "c"])
    model = fit_model(pd.DataFrame({"c": labels}), y)
    sets = model.predict_set(pd.DataFrame({"c": ["new"] * 25 + labels}))
    assert sets[25:] == model.predict_set(pd.DataFrame({"c": labels}))


def test_periods_of_another_frequency_are_rejected(expand_values, y):
    days = pd.PeriodIndex(expand_values(DAYS), freq="D")
    with pytest.raises(ValueError, match="Column 'c' held periods of 'D'"):
        fit_model(pd.DataFrame({"c": days}), y).predict_set(pd.DataFrame({"c": days.asfreq("M")}))


@pytest.mark.parametrize("values", [CODES, [5, 1, 9], [0.1, 0.2, 0.3], NAIVE, IN_TOKYO])
def test_declared_categories_match_after_csv_or_library_conversion(
    expand_values, y, assert_accurate, values
):
    X = pd.DataFrame({"c": pd.Categorical(expand_values(values))})
    model = fit_model(X, y)
    assert_accurate(sets := model.predict_set(X))
    for converted in (
        pd.read_csv(io.StringIO(X.to_csv(index=False))),
        pl.from_pandas(X),
        pa.table(X),
    ):
        assert model.predict_set(converted) == sets


def test_category_codes_equal_those_at_fit(expand_values, y, assert_accurate):
    labels = expand_values(["low", "middle", "high"])
    to_codes = FunctionTransformer(lambda X: X["c"].cat.codes.to_frame())
    X = pd.DataFrame({"c": pd.Categorical(labels, ["low", "middle", "high"])})
    model = fit_model(X, y, make_pipeline(to_codes, LinearRegression()))
    for new_data in (labels, pd.Categorical(labels)):
        assert_accurate(model.predict_set(pd.DataFrame({"c": new_data})))


def test_datetime_unit_equals_that_at_fit(expand_values, y, assert_accurate):
    to_integers = FunctionTransformer(lambda X: X.astype("int64"))
    X = pd.DataFrame({"c": expand_values(NAIVE)}, dtype="datetime64[s]")
    model = fit_model(X, y, make_pipeline(to_integers, LinearRegression()))
    assert_accurate(model.predict_set(X.astype("datetime64[ns]")))


def test_user_pipeline_receives_the_converted_column(make_frame, expand_values, y, assert_accurate):
    mean_model = make_pipeline(OneHotEncoder(handle_unknown="ignore"), LinearRegression())
    model = fit_model(make_frame({"c": expand_values(CODES)}), y, mean_model)
    assert_accurate(model.predict_set(make_frame({"c": expand_values([1, 2, 3])})))


def test_arrays_are_converted_without_mutation(expand_values, y, assert_accurate):
    model = fit_model(np.array(expand_values(CODES))[:, None], y)
    new_data = np.array(expand_values([1, 2, 3]), dtype=object)[:, None]
    assert_accurate(model.predict_set(new_data))
    assert new_data.ravel().tolist() == expand_values([1, 2, 3])


def test_every_estimator_validates_against_the_fitted_schema(calibrate_estimator, expand_values, y):
    X = pd.DataFrame({"code": expand_values(CODES), "when": expand_values(NAIVE)})
    model = calibrate_estimator(X, y)
    X, as_numbers = X[:30], X[:30].astype({"code": int})
    sets = model.predict_set(X)
    for new_data in (as_numbers, pl.from_pandas(as_numbers), pa.table(as_numbers)):
        assert model.predict_set(new_data) == sets
        assert (model.predict(new_data) == model.predict(X)).all()
    with pytest.raises(ValueError, match="Column 'when'"):
        model.predict_set(X.assign(when=X["when"].dt.tz_localize("UTC")))
    assert model.predict_set(X[["when", "code"]]) == sets
    assert model.predict_set(X[["when", "code"]].to_dict("records")) == sets
    with pytest.raises(ValueError, match=r"but given \['when', 'zone'\]"):
        model.predict_set(X[["when", "code"]].rename(columns={"code": "zone"}))
    with pytest.warns(UserWarning, match="X does not have valid feature names"):
        assert model.predict_set(X.to_numpy()) == sets


def test_data_frame_warns_after_fit_on_an_array(make_frame, X, y):
    model = fit_model(X, y)
    with pytest.warns(UserWarning, match="X has feature names, but SignedInterval was fitted wi"):
        model.predict_set(make_frame({"a": X[:, 0], "b": X[:, 1]}))


def test_nan_column_name_matches_itself(X, y, assert_accurate):
    table = pd.DataFrame(X, columns=[np.nan, 1.0])
    assert_accurate(fit_model(table, y).predict_set(table))


def test_all_folds_share_one_schema(expand_values, y):
    """The first fold's training rows lack the code "09", so its own schema could not match 9."""
    X = pd.DataFrame({"c": ["09", *expand_values(CODES)[1:]]})
    halves = np.split(np.arange(len(y)), 2)
    model = CrossConformalRegressor(SignedInterval(), cv=[halves[::-1], halves]).fit(X, y)
    assert model.predict_set(X[:3].astype(int)) == model.predict_set(X[:3])
    assert (model.p_values(X.astype(int), y) == model.p_values(X, y)).all()


def test_shift_weights_convert_columns_at_fit_and_at_call(expand_values):
    X_old = pd.DataFrame({"c": expand_values(CODES)})
    X_new = pd.DataFrame({"c": expand_values([1, 1, 2])})
    weight_function = shift_weights(X_old, X_new, random_state=0)
    weights = weight_function(pd.DataFrame({"c": CODES}))
    assert weights == pytest.approx([2, 1, 0], abs=0.35)
    assert (weight_function(pl.DataFrame({"c": [1, 2, 3]})) == weights).all()
    with pytest.raises(ValueError, match=r"(?s)Column 'c' held text.*X_new"):
        shift_weights(X_old, X_new + 0.5)


@pytest.mark.parametrize("values", [[1, 2, 3], [0.5, 1.5, 2.5], NAIVE])
def test_high_missing_rate_warns_if_training_had_none(make_frame, expand_values, y, values):
    model = fit_model(make_frame({"c": expand_values(values)}), y)
    with pytest.warns(UserWarning, match=r"Column 'c' is missing in \d+ of"):
        model.predict_set(make_frame({"c": expand_values([None, *values[1:]])}))


def test_all_nan_array_column_warns(expand_values, y):
    X = np.column_stack([expand_values([1.0, 2.0, 3.0])] * 2)
    with pytest.warns(UserWarning, match=f"Column 1 is missing in {len(X)} of {len(X)} rows"):
        fit_model(X, y).predict_set(X * [1, np.nan])
