"""Small datasets, and a fixture that calibrates each type of estimator."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone

from kdehpd import CrossConformalRegressor, KDEHPDRegressor, OnlineConformalRegressor
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval, SignedInterval
from kdehpd.baselines.peers import CrepesNormalised, MapieCQR, MapieSplit

LIBRARIES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
METHODS = {
    "kde_hpd_auto": KDEHPDRegressor(random_state=0),
    "hpd_split": HPDSplit(n_estimators=3, random_state=0),
    "chr": CHR(n_estimators=3, random_state=0),
    "dcp": DCP(random_state=0),
    "cqr": CQR(n_estimators=3, random_state=0),
    "signed": SignedInterval(random_state=0),
    "normal": NormalInterval(),
    "mapie_split": MapieSplit(random_state=0),
    "mapie_cqr": MapieCQR(random_state=0),
    "crepes": CrepesNormalised(random_state=0),
    "cross": CrossConformalRegressor(SignedInterval(), cv=3, random_state=0),
    "online": SignedInterval(random_state=0),
}


@pytest.fixture(params=LIBRARIES)
def make_frame(request):
    """Return a function that builds a pandas, polars or Arrow table from a dict of columns."""
    return LIBRARIES[request.param]


@pytest.fixture(scope="session", params=METHODS)
def calibrate_estimator(request):
    """Return a function that fits and calibrates an estimator on X and y."""

    def calibrate_estimator(X, y):
        model = clone(METHODS[request.param]).fit_conformalize(X, y)
        return OnlineConformalRegressor(model) if request.param == "online" else model

    return calibrate_estimator


@pytest.fixture(scope="session")
def category_codes():
    """The category code (0, 1 or 2) of each of 240 rows."""
    return np.random.default_rng(0).integers(3, size=240)


@pytest.fixture(scope="session")
def y(category_codes):
    """Ten times the category code plus N(0, 1) noise; the optimal 90% set has size 3.3."""
    return 10 * category_codes + np.random.default_rng(1).normal(size=len(category_codes))


@pytest.fixture(scope="session")
def expand_values(category_codes):
    """Return a function that maps three values to a column, indexed by ``category_codes``."""
    return lambda values: [values[index] for index in category_codes]


@pytest.fixture
def X(category_codes):
    return np.column_stack(
        [category_codes, np.random.default_rng(2).normal(size=len(category_codes))]
    )


@pytest.fixture(scope="session")
def assert_accurate(y):
    """Return a check that sets cover ``y`` and are small, so the model used the category."""

    def assert_accurate(sets):
        assert sets.contains(y).mean() > 0.8
        assert sets.size.mean() < 5

    return assert_accurate
