"""The methods that every test in this folder runs over; a baseline is found by its config."""

import numpy as np
import pytest
import yaml
from hydra.utils import get_class
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from kdehpd import ConformalRegressor, KDEHPDRegressor
from kdehpd import baselines as exported
from kdehpd._estimators import JointRegressor
from kdehpd._validation._encoding import TableEncoder
from kdehpd.experiments.config.catalogue import PACKAGED

# These wrap another package or another method's fit, and their own tests hold them to that.
WRAPPERS = tuple(f"kdehpd.baselines.{m}." for m in ("peers", "mapie_online", "kde_hpd_variant"))
# No guarantee depends on the number of trees, so a few will do. CHR keeps one response per tree,
# and with too few its scores tie and it covers more than it must.
FEW_TREES = {"chr": 30}


def is_single_response_method(cls):
    return issubclass(cls, ConformalRegressor) and not issubclass(cls, JointRegressor)


def find_baselines():
    """Return each class of kdehpd.baselines that a config runs, other than as a reference."""
    names = {}
    for file in sorted((PACKAGED / "method").glob("*.yaml"), key=lambda f: (len(f.stem), f)):
        config = yaml.safe_load(file.read_text("utf-8"))
        target, is_reference = config.get("_target_", ""), config.get("meta", {}).get("reference")
        is_ours = target.startswith("kdehpd.baselines.") and not target.startswith(WRAPPERS)
        if is_ours and not is_reference and is_single_response_method(get_class(target)):
            names.setdefault(get_class(target), file.stem)
    baselines = {name: kind() for kind, name in names.items()}
    for name, baseline in baselines.items():
        quick = {"n_estimators": FEW_TREES.get(name, 5), "random_state": 0}
        baseline.set_params(**{key: quick[key] for key in quick if key in baseline.get_params()})
    return baselines


BASELINES = find_baselines()
JOINT = {exported.Box, exported.Ellipsoid}  # which tests/joint/ checks
assert {*map(type, BASELINES.values()), *JOINT} >= {getattr(exported, n) for n in exported.__all__}
METHODS = {
    **BASELINES,
    "kde_hpd_linear": KDEHPDRegressor(
        make_pipeline(TableEncoder(), LinearRegression()), None, cv=None, random_state=0
    ),
    "kde_hpd_auto": KDEHPDRegressor(random_state=0),
}


def draw(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-5, 5, (n_rows, 2))
    return X, 5 + 2 * X[:, 0] + rng.normal(size=n_rows)


@pytest.fixture(params=METHODS)
def name(request):
    return request.param


@pytest.fixture
def method(name):
    """Return an unfitted method."""
    return clone(METHODS[name])


@pytest.fixture
def conformal(name):
    """Restrict a test to the methods whose coverage needs nothing but exchangeable rows."""
    if name == "normal":
        pytest.skip("The normal interval is not conformal.")


@pytest.fixture(params=BASELINES)
def baseline(request):
    return clone(BASELINES[request.param])


@pytest.fixture(scope="session")
def rows():
    """Draw X and y, with a linear mean and standard normal errors."""
    return draw


@pytest.fixture(scope="session")
def _trained():
    return {}


@pytest.fixture
def model(name, method, _trained):
    """Return a method fitted on ``rows(200)`` and calibrated on ``rows(200, 1)``."""
    if name not in _trained:
        _trained[name] = clone(method).fit(*draw(200))
    return _trained[name].conformalize(*draw(200, 1))
