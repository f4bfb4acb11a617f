import logging
import pickle
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kdehpd import KDEHPDRegressor
from kdehpd.baselines.mapie_online import MapieACI
from kdehpd.baselines.peers import CrepesNormalised, CrepesOnOurModels, MapieCQR, MapieSplit

every_peer = pytest.mark.parametrize("peer", [MapieSplit, MapieCQR, CrepesNormalised])
installed = pytest.mark.skipif(
    not (find_spec("mapie") and find_spec("crepes")), reason="needs the extra 'compare'"
)


def bowtie(n, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-5, 5, (n, 1))
    return X, 5 + 2 * X[:, 0] + rng.normal(0, np.abs(X[:, 0]))


@every_peer
def test_missing_package_says_how_to_install_it(peer, monkeypatch):
    monkeypatch.setitem(sys.modules, peer._module, None)
    with pytest.raises(ImportError, match=r"^[^\n]*pip install '\.\[compare\]'\.$"):
        peer()


@installed
@pytest.mark.parametrize(
    ("peer", "largest"), [(MapieSplit, 10.5), (MapieCQR, 8.8), (CrepesNormalised, 8.8)]
)
def test_valid_and_small_on_the_bowtie(peer, largest):
    model = peer(random_state=0).fit(*bowtie(1000)).conformalize(*bowtie(5000, 1))
    X, y = bowtie(10_000, 2)
    assert model.predict_set(X).size.mean() < largest  # the oracle's is 8.22
    for level in (0.8, 0.9):
        assert model.predict_set(X, level).contains(y).mean() == pytest.approx(level, abs=0.02)


@installed
@pytest.mark.parametrize("peer", [MapieCQR, CrepesNormalised])
def test_spread_is_learnt_from_held_out_residuals(peer):
    model = peer(KNeighborsRegressor(1), random_state=0).fit_conformalize(*bowtie(2000))
    narrow, wide = model.predict_set([[0.0], [4.5]]).size
    assert wide > 3 * narrow


@installed
@pytest.mark.parametrize("peer", [MapieSplit, CrepesNormalised])
def test_conformal_rank(peer):
    X = np.zeros((19, 1))
    model = peer(DummyRegressor(strategy="constant", constant=0)).fit(X, np.ones(19))
    np.testing.assert_allclose(
        model.conformalize(X, np.arange(1, 20)).predict_set(X)[0], [[-18, 18]]
    )


@installed
@every_peer
def test_too_few_rows_give_the_whole_line(peer):
    model = peer().fit(*bowtie(50)).conformalize(*bowtie(8))
    with pytest.warns(UserWarning, match="calibration rows"):
        assert model.predict_set([[0.0]]).size[0] == np.inf
    assert model.conformalize(*bowtie(10)).predict_set([[4.0]]).size[0] < np.inf


@installed
@every_peer
def test_raw_columns_seeds_saving_and_units(peer):
    X, y = bowtie(300)
    X = pd.DataFrame({"x": X[:, 0], "town": ["a", "b", None] * 100})
    model = peer(random_state=0).fit_conformalize(X, y)
    sets = model.predict_set(X)
    assert pickle.loads(pickle.dumps(model)).predict_set(X) == sets
    rescaled = peer(random_state=0).fit_conformalize(X, y / 2**16).predict_set(X)
    np.testing.assert_allclose(rescaled.size * 2**16, sets.size)


@installed
def test_mapie_logs_nothing_when_its_quantiles_cross(caplog):
    X, y = bowtie(400)
    with caplog.at_level(logging.INFO):
        sets = MapieCQR(random_state=0).fit_conformalize(X, y).predict_set(X, 0.05)
    assert (sets.n_intervals == 0).any()
    assert not caplog.records


@installed
def test_global_state_is_left_alone():
    script = """
import logging, pickle, random, warnings
import numpy as np
from kdehpd.baselines import peers
def state():
    return pickle.dumps((np.random.get_state(), random.getstate(), logging.root.level,
                         len(logging.root.handlers), warnings.filters))
X = np.random.default_rng(0).normal(size=(200, 2))
before = state()
for peer in (peers.MapieSplit, peers.MapieCQR, peers.CrepesNormalised):
    peer().fit_conformalize(X[:, :1], X[:, 0] * X[:, 1]).predict_set(X[:, :1], 0.05)
assert state() == before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@installed
@pytest.mark.parametrize("power", [1, 0.8])
def test_crepes_on_our_models_is_the_normalised_interval_within_our_bounds(power):
    X, y = bowtie(200)
    base = KDEHPDRegressor(LinearRegression(), KNeighborsRegressor(30), random_state=0).fit(X, y)
    model = CrepesOnOurModels(base, power=power).fit(X, y)
    X, y = bowtie(99, 1)
    centres, scales = base.estimator_.predict(X), base.scale_estimator_.predict(X) ** power
    radius = np.sort(np.abs(y - centres) / scales)[89]
    ends = np.column_stack([centres - radius * scales, centres + radius * scales])
    np.testing.assert_allclose(model.conformalize(X, y).predict_set(X).hull(), ends)

    base.choice_ = {"bounds": (-30.0, 15.0)}
    clipped = model.fit(*bowtie(200)).conformalize(X, y).predict_set(X)
    np.testing.assert_allclose(clipped.hull(), np.minimum(ends, 15))
    assert ends.max() > 15


@installed
def test_mapie_cqr_can_start_from_the_fits_of_crepes():
    X, y = bowtie(400)
    base = CrepesNormalised(KNeighborsRegressor(20), random_state=0).fit(X, y)
    model = MapieCQR(base=base, random_state=0).fit(X, y).conformalize(*bowtie(400, 1))
    np.testing.assert_array_equal(model.predict(X), base.predict(X))
    narrow, wide = model.predict_set([[0.0], [4.5]]).size
    assert wide > 2 * narrow


@installed
@every_peer
def test_a_model_that_scales_in_place_changes_nothing(peer):
    X, y = bowtie(120)
    sets = []
    for copy in (True, False):
        mean = make_pipeline(StandardScaler(copy=copy), LinearRegression())
        sets.append(peer(mean, random_state=0).fit_conformalize(X, y).predict_set(X))
    np.testing.assert_array_equal(X, bowtie(120)[0])
    assert sets[0] == sets[1]


@pytest.mark.parametrize("level", [0.975, 0.999, 0.7 + 0.2])
def test_mapie_aci_refuses_a_level_that_mapie_would_round(level):
    with pytest.raises(ValueError, match=f"two digits.*whole percentage.*got {level}"):
        MapieACI(LinearRegression(), level)


@installed
@pytest.mark.parametrize("level", [0.5, 0.55, 0.8, 0.93, 0.95, 0.99])
def test_mapie_aci_follows_a_whole_percentage(level):
    model = MapieACI(LinearRegression().fit(*bowtie(200)), level).conformalize(*bowtie(2000, 1))
    X, y = bowtie(20, 2)
    model.update(X, y, model.predict_set(X))
    X, y = bowtie(5000, 3)
    assert model.predict_set(X).contains(y).mean() == pytest.approx(level, abs=0.04)
