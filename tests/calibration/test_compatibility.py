"""The code agrees with the manual's compatibility table of calibration options."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from kdehpd import CrossConformalRegressor, KDEHPDRegressor, OnlineConformalRegressor

MODES = ["groups", "conditions", "weights", "cross-conformal", "online"]
OPTION_VALUES = {
    "groups": np.arange(80) % 2,
    "conditions": np.arange(80) % 2,
    "weights": np.ones(80),
}


def is_documented_compatible(first, second):
    page = (Path(__file__).parents[2] / "docs/calibration.md").read_text(encoding="utf-8")
    lines = re.search(r"## What goes together.*?\n(\|.*?)\n\n", page, re.DOTALL)[1].lower()
    header, _, *body = (
        [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines.splitlines()
    )
    return next(line for line in body if line[0] == first)[header.index(second)] == "yes"


def predict_with_modes(modes, X, y):
    options = {name: OPTION_VALUES[name] for name in modes if name in OPTION_VALUES}
    model = KDEHPDRegressor(LinearRegression(), None, random_state=0)
    if "cross-conformal" in modes:
        model = CrossConformalRegressor(model, cv=2).fit_conformalize(X, y)
    else:
        model.fit(X, y).conformalize(X, y, **options)
    if "online" in modes:
        model, options = OnlineConformalRegressor(model), {}
    return model.predict_set(X, **options)


@pytest.mark.parametrize("pair", list(itertools.combinations(MODES, 2)), ids=" and ".join)
def test_option_pair_works_or_raises_as_documented(pair, draw_data):
    if is_documented_compatible(*pair):
        assert np.isfinite(predict_with_modes(pair, *draw_data(80)).size).all()
    else:
        with pytest.raises(ValueError, match="do not go together") as error_info:
            predict_with_modes(pair, *draw_data(80))
        assert all(mode in str(error_info.value).lower() for mode in pair)


@pytest.mark.parametrize("name", OPTION_VALUES)
def test_every_wrapper_method_rejects_incompatible_options(name, calibrated_method, draw_data):
    (X, y), options = draw_data(80), {name: OPTION_VALUES[name]}
    cross, online = (
        CrossConformalRegressor(calibrated_method).fit(X, y),
        OnlineConformalRegressor(calibrated_method),
    )
    methods = [cross.p_values, online.update] + [cross.fit_conformalize] * (name != "groups")
    for method in methods:
        with pytest.raises(ValueError, match=f"do not go together with {name}"):
            method(X, y, **options)
    with pytest.raises(TypeError, match="unexpected keyword argument 'level'"):
        online.predict_set(X, level=0.5)
