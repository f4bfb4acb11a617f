import numpy as np
import pytest

from kdehpd import KDEHPDRegressor
from kdehpd.baselines.kde_hpd_variant import KDEHPDVariant


def crossing(n, seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1.5, 1.5, (n, 1))
    return X, rng.normal(rng.choice([-4, 4], n) * X[:, 0], 0.5)


@pytest.fixture(scope="module")
def base():
    return KDEHPDRegressor(random_state=0).fit(*crossing(300, 0))


@pytest.mark.parametrize("changes", [{"shape": "fixed", "evenness": 1}, {"evenness": 0}])
def test_a_variant_has_the_sets_of_a_fit_of_its_own(base, changes):
    train, calibration, (X, _) = crossing(300, 0), crossing(100, 1), crossing(20, 2)
    shared = KDEHPDVariant(base, **changes, confidence_level=0.8)
    alone = KDEHPDVariant(**changes, confidence_level=0.8, random_state=0)
    sets = shared.fit(*train).conformalize(*calibration).predict_set(X)
    assert sets == alone.fit(*train).conformalize(*calibration).predict_set(X)
    assert sets == alone.model_.predict_set(X, 0.8)
    assert sets != base.conformalize(*calibration).predict_set(X, 0.8)
    assert base.confidence_level == 0.9
