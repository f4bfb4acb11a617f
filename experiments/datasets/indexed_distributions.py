"""scipy distributions with array parameters, evaluated with the parameters of selected rows."""

from typing import Any

import numpy as np
from scipy import stats

from kdehpd._signatures import get_signature
from kdehpd._typing import Floats, Integers
from kdehpd._validation import is_discrete_variable, is_random_variable

FAMILIES = stats.rv_continuous, stats.rv_discrete
_MAX_VALUES_PER_CALL = 2**22


def is_scipy_distribution(distribution: Any) -> bool:
    """Say whether an object is a frozen distribution or a random variable of ``scipy.stats``."""
    is_frozen = isinstance(getattr(distribution, "dist", None), FAMILIES)
    return is_frozen or is_random_variable(distribution)


def index_distribution(
    distribution: Any, shape: tuple[int, ...]
) -> IndexedFrozen | IndexedVariable:
    """Broadcast the parameters to ``shape``, or raise a ``ValueError``."""
    wrapper_class = IndexedVariable if is_random_variable(distribution) else IndexedFrozen
    return wrapper_class(distribution, shape)


class IndexedFrozen:
    """A frozen scipy distribution, such as ``stats.norm(means)``, broadcast to ``shape``."""

    def __init__(self, frozen: Any, shape: tuple[int, ...]) -> None:
        self._family = frozen.dist
        self._shapes = [np.broadcast_to(value, shape) for value in frozen.args]
        self._keywords = {key: np.broadcast_to(value, shape) for key, value in frozen.kwds.items()}
        self.is_discrete = isinstance(frozen.dist, stats.rv_discrete)

    def call_method(
        self, method: str, rows: Integers | int, *arguments: Any, **options: Any
    ) -> Any:
        """Call a method with the parameters of ``rows``."""
        shapes = (values[rows] for values in self._shapes)
        keywords = {name: values[rows] for name, values in self._keywords.items()}
        return getattr(self._family, method)(*arguments, *shapes, **keywords, **options)

    def draw_samples(self, row: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Return an array of draws with the parameters of ``row``."""
        return self.call_method("rvs", row, size=shape, random_state=rng)


class IndexedVariable:
    """A random variable, such as ``stats.Normal(mu=means)``, broadcast to ``shape``."""

    def __init__(self, variable: Any, shape: tuple[int, ...]) -> None:
        self._variable, self._shape = variable, np.shape(variable.support()[0])
        self._size = int(np.prod(self._shape))
        self._entries = np.broadcast_to(np.arange(self._size).reshape(self._shape), shape)
        self.is_discrete = is_discrete_variable(variable)
        # Built-in families name their parameters in the constructor, and expose them as attributes.
        names = [name for name in get_signature(type(variable)).parameters if name != "kwargs"]
        self._parameters: dict[str, Floats] = {}
        if self._shape and all(hasattr(variable, name) for name in names):
            self._parameters = {
                name: np.broadcast_to(getattr(variable, name), self._shape).ravel()
                for name in names
            }

    def call_method(self, method: str, rows: Integers | int, values: Any = None) -> Any:
        """Call a method, named as for ``stats.norm``, with the parameters of ``rows``."""
        entries = self._entries[rows]
        if method == "support":
            return [np.ravel(end)[entries] for end in self._variable.support()]
        method = "icdf" if method == "ppf" else method
        if self._parameters:
            selected = {name: array[entries] for name, array in self._parameters.items()}
            return getattr(type(self._variable)(**selected), method)(values)
        return self._call_on_all_entries(method, *np.broadcast_arrays(entries, values))

    def draw_samples(self, row: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Return an array of draws with the parameters of ``row``."""
        return self.call_method("ppf", row, rng.random(shape))

    def _call_on_all_entries(self, method: str, entries: Integers, values: Floats) -> Floats:
        """Evaluate a matrix with a column for each entry, and NaN where no value is needed.

        scipy has no public way to select the parameters of a transformed or custom variable.
        """
        order = np.argsort(entries, axis=None, kind="stable")
        columns, inputs = entries.ravel()[order], values.ravel()[order]
        depths = np.arange(len(columns)) - np.searchsorted(columns, columns)
        results, step = np.empty(len(columns)), max(_MAX_VALUES_PER_CALL // self._size, 1)
        for start in range(0, depths.max(initial=-1) + 1, step):
            chunk = (start <= depths) & (depths < start + step)
            cells = depths[chunk] - start, columns[chunk]
            matrix = np.full((cells[0].max() + 1, self._size), np.nan)
            matrix[cells] = inputs[chunk]
            outputs = getattr(self._variable, method)(matrix.reshape(-1, *self._shape))
            results[order[chunk]] = outputs.reshape(matrix.shape)[cells]
        return results.reshape(entries.shape)
