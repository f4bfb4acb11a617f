"""Prediction regions: for each row, a set of points with a coordinate for each response."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, NoReturn, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._persistence import versioned_pickling
from .._typing import Booleans, Floats, Integers
from .._validation import Responses, check_selection


class Geometry(Protocol):
    """A method's representation of a batch of regions; only bounded regions are queried."""

    def __getitem__(self, rows: Integers) -> Self: ...

    def contains(self, rows: Integers, points: Floats) -> Booleans:
        """Return whether each point lies in the region of its row; ``rows`` may repeat."""

    def compute_volumes(self) -> tuple[Floats, Floats]:
        """Return each region's volume, and its standard error."""

    def compute_extents(self) -> Floats:
        """Return the minimum and maximum of each response, with shape (rows, responses, 2)."""

    def sample_points(self, row: int) -> Floats:
        """Return points that span the region of ``row``, for plotting; the first is central."""

    def get_point_masses(self, response: int) -> Floats:
        """Return a response's point masses, on which a region may have a part of zero thickness."""


@versioned_pickling
class PredictionRegions:
    """An immutable sequence of joint regions, which ``predict_set`` gives for several responses.

    :meth:`contains` is exact. Volumes and extents are computed on first access and then cached.
    A region does not depend on the other rows. ``len`` counts the regions. An integer, a slice, a
    mask or an array of indices gives another ``PredictionRegions``, as does iteration.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import Box
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(2000, 1))
    >>> Y = 10 * X + rng.uniform(-1, 1, (2000, 2))
    >>> regions = Box(random_state=0).fit_conformalize(X, Y).predict_set([[0.2], [0.8]])
    >>> regions.contains([[2, 2], [2, 2]])
    array([ True, False])
    >>> regions[1].extent().round()
    array([[[7., 9.],
            [7., 9.]]])
    """

    def __init__(self, _geometry: Geometry, _bounded: Booleans, _responses: Responses, /) -> None:
        self._geometry, self._bounded, self._responses = _geometry, _bounded, _responses
        # A column for the volume, and one for its standard error. NaN means not computed yet.
        self._volumes = np.where(_bounded[:, None], np.nan, [np.inf, 0.0])
        self._extents: Floats | None = None

    @property
    def response_names(self) -> list[Any] | None:
        """The responses' names, in their order; None if ``fit`` had no data frame of them."""
        return None if self._responses.names is None else list(self._responses.names)

    @property
    def size(self) -> Floats:
        """The volume of each region, in the product of the responses' units.

        ``JointHPDRegressor`` estimates it from seeded random points. A part that lies on a point
        mass, such as a cost of exactly 0, is flat and adds nothing. A value of an integer
        response counts as one step wide.
        """
        return self._get_cached_volumes()[:, 0].copy()

    @property
    def size_se(self) -> Floats:
        """The standard error of each ``size`` as an estimate of its region's volume; 0 if exact."""
        return self._get_cached_volumes()[:, 1].copy()

    def contains(self, Y: ArrayLike) -> Booleans:
        """Return whether each region contains the corresponding row of ``Y``.

        A single point is tested against every region, and a single region against every point. A
        data frame's columns are matched by name, if the responses have names.
        """
        points = self._responses.match_points(Y)
        if len(points) != len(self) and 1 not in (len(points), len(self)):
            raise ValueError(f"y has {len(points)} rows, but there are {len(self)} regions.")
        rows, point_indices = np.broadcast_arrays(np.arange(len(self)), np.arange(len(points)))
        return regions_contain(self, rows, points[point_indices])

    def extent(self) -> Floats:
        """Return each response's minimum and maximum in each region, as (rows, responses, 2).

        This bounding box covers more than the confidence level, since its corners lie outside the
        region. For ``JointHPDRegressor`` it is approximate: each end is that of a point in the
        region, found by a search, so the true end may lie a little further out.
        """
        if self._extents is None:
            extents = np.tile([-np.inf, np.inf], (len(self), self._responses.count, 1))
            if len(rows := np.flatnonzero(self._bounded)):
                extents[rows] = self._geometry[rows].compute_extents()
            self._extents = extents
        return self._extents.copy()

    def _get_cached_volumes(self) -> Floats:
        if len(rows := np.flatnonzero(np.isnan(self._volumes[:, 0]))):
            self._volumes[rows] = np.column_stack(self._geometry[rows].compute_volumes())
        return self._volumes

    def __len__(self) -> int:
        return len(self._bounded)

    def __getitem__(self, key: Any) -> Self:
        if isinstance(key, Integral):
            key = [key]
        indices = np.arange(len(self))[check_selection(key, "regions")]
        subset = type(self)(self._geometry[indices], self._bounded[indices], self._responses)
        subset._volumes = self._volumes[indices]
        subset._extents = None if self._extents is None else self._extents[indices]
        return subset

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __contains__(self, point: object) -> NoReturn:
        # Python would otherwise compare the point with each region, and always answer False.
        raise TypeError("Use regions.contains(point), which has an answer for each region.")

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("Regions are not an array; their size and extent() are.")

    def __repr__(self) -> str:
        names, count = self._responses.names, self._responses.count
        responses = f"{count} responses" if names is None else ", ".join(map(repr, names))
        return f"PredictionRegions({len(self)} region{'s' * (len(self) != 1)} of {responses})"


def regions_contain(regions: PredictionRegions, rows: Integers, points: Floats) -> Booleans:
    """Return whether each validated point lies in the region of its row; ``rows`` may repeat."""
    is_inside = ~regions._bounded[rows]
    if not is_inside.all():
        is_inside[~is_inside] = regions._geometry.contains(rows[~is_inside], points[~is_inside])
    return is_inside


def get_region_components(regions: PredictionRegions) -> tuple[Geometry, Booleans, Responses]:
    """Return the regions' geometry, which of them are bounded, and their responses."""
    return regions._geometry, regions._bounded, regions._responses
