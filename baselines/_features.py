"""The transformer that makes a linear method's columns."""

from scipy import sparse

from kdehpd._typing import Model, Table
from kdehpd._validation import protect_input


def check_features(features: Model | None) -> None:
    """Refuse anything but None or a transformer."""
    if features is not None and (isinstance(features, type) or not hasattr(features, "transform")):
        raise TypeError(
            "features must be None or a transformer with fit and transform, such as "
            f"PolynomialFeatures(2); got {features!r}."
        )


def apply_features(features: Model | None, X: Table) -> Table:
    """Return a fitted transformer's columns as a dense table; without a transformer, ``X``."""
    if features is None:
        return X
    columns = features.transform(protect_input(features, X))
    return columns.toarray() if sparse.issparse(columns) else columns
