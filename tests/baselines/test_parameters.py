"""A wrong argument is named without any rows, so that the harness can stop before any work."""

import pytest
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import PolynomialFeatures

from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval, SignedInterval
from kdehpd.baselines.kde_hpd_published import KDEHPDPublished


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (CQR, "n_estimators", 0),
        (CQR, "min_samples_split", 1),
        (CQR, "min_samples_leaf", "best"),
        (CQR, "estimator", LinearRegression()),
        (CHR, "n_estimators", 2.5),
        (CHR, "min_samples_leaf", None),
        (CHR, "max_samples_leaf", 0),
        (CHR, "randomize", "no"),
        (CHR, "y_range", (3, 1)),
        (CHR, "estimator", "forest"),
        (HPDSplit, "min_samples_split", 1.5),
        (HPDSplit, "max_terms", 2),
        (HPDSplit, "forest", "ranger"),
        (HPDSplit, "estimator", LinearRegression),
        (DCP, "features", PolynomialFeatures),
        (NormalInterval, "features", PolynomialFeatures),
        (SignedInterval, "cv", 1),
        (SignedInterval, "lower_share", 2),
        (SignedInterval, "estimator", "auto"),
        (SignedInterval, "scale_estimator", 1),
        (KDEHPDPublished, "bandwidth", -1),
        (KDEHPDPublished, "split_from", 1),
    ],
)
def test_a_wrong_argument_is_refused_before_fitting(method, name, value):
    method()._check_parameters()
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        method(**{name: value})._check_parameters()
