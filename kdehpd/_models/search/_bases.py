"""Linear and spline terms, in groups that each get their own amount of shrinkage."""

from copy import copy
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from scipy.interpolate import BSpline

from ..._persistence import versioned_pickling
from ..._typing import Floats, Integers

_MOST_SPLINE_TERMS = 300
_CHUNK_ROWS = 512


@runtime_checkable
class Basis(Protocol):
    """Turns features into the terms of a regression."""

    groups: Integers

    def __call__(self, features: Floats) -> Floats: ...

    def summed(self, coefficients: Floats) -> tuple[Self, Floats]:
        """Return as few terms as give the same function, and their coefficients."""


class LinearBasis:
    """The first features, one for each of ``sources``; those of one source form a group."""

    def __init__(self, sources: Integers) -> None:
        self.groups = np.unique(sources, return_inverse=True)[1]

    def __call__(self, features: Floats) -> Floats:
        return features[:, : len(self.groups)]

    def summed(self, coefficients: Floats) -> tuple[Self, Floats]:
        return self, coefficients


@versioned_pickling
class SplineBasis:
    """A cubic spline in each feature, constant beyond the training range.

    A spline's terms are cosines of rising frequency and falling amplitude, so a ridge penalty on
    them acts as a roughness penalty.
    """

    def __init__(self, features: Floats, most_knots: int) -> None:
        distinct = {j: np.unique(column) for j, column in enumerate(features.T)}
        distinct = {j: values for j, values in distinct.items() if len(values) > 2}
        n_knots = min(most_knots, _MOST_SPLINE_TERMS // max(len(distinct), 1))
        self.splines = {
            j: _cosine_splines(values, n_knots) for j, values in distinct.items() if n_knots > 1
        }
        widths = [spline.c.shape[1] for spline in self.splines.values()]
        self.groups = np.repeat(np.arange(len(widths)), widths)

    def __call__(self, features: Floats) -> Floats:
        terms = [f(np.clip(features[:, j], f.t[0], f.t[-1])) for j, f in self.splines.items()]
        return np.hstack([features[:, :0], *terms])

    def summed(self, coefficients: Floats) -> tuple[Self, Floats]:
        basis = copy(self)
        basis.splines = {
            j: BSpline(spline.t, spline.c @ own[:, None], spline.k)
            for group, (j, spline) in enumerate(self.splines.items())
            if (own := coefficients[self.groups == group]).any()
        }
        basis.groups = np.arange(len(basis.splines))
        return basis, np.ones(len(basis.splines))

    def __getstate__(self) -> dict[str, Any]:
        # As plain arrays, since a pickled BSpline opens only under the scipy that wrote it.
        return vars(self) | {"splines": {j: spline.tck for j, spline in self.splines.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, splines={j: BSpline(*tck) for j, tck in state["splines"].items()})


class JoinedBasis:
    """The terms of several bases, side by side."""

    def __init__(self, *parts: Basis) -> None:
        self.parts = parts
        starts = np.cumsum([0, *(part.groups.max(initial=-1) + 1 for part in parts[:-1])])
        self.groups = np.concatenate([p.groups + s for p, s in zip(parts, starts, strict=True)])

    def __call__(self, features: Floats) -> Floats:
        terms = np.empty((len(features), len(self.groups)))
        # A few rows at a time, since a part's working arrays are several times its result.
        for start in range(0, len(features), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            np.concatenate([part(features[rows]) for part in self.parts], axis=1, out=terms[rows])
        return terms

    def summed(self, coefficients: Floats) -> tuple[Self, Floats]:
        by_part = np.split(coefficients, np.cumsum([len(part.groups) for part in self.parts[:-1]]))
        pairs = [part.summed(own) for part, own in zip(self.parts, by_part, strict=True)]
        parts, sums = zip(*pairs, strict=True)
        return type(self)(*parts), np.concatenate(sums)


def compress_tails(features: Floats) -> Floats:
    """Shrink extreme standardised values logarithmically, and leave those near 0 as they are."""
    return 2 * np.arcsinh(features / 2)


def _cosine_splines(distinct: Floats, n_knots: int) -> BSpline:
    knots = np.quantile(distinct, np.linspace(0, 1, min(n_knots, len(distinct))))
    size = len(knots) + 2
    frequencies = np.arange(1, size)
    cosines = np.cos(np.pi * np.outer(np.arange(size) + 0.5, frequencies) / size) / frequencies**1.5
    return BSpline(np.pad(knots, 3, mode="edge"), cosines, 3)
