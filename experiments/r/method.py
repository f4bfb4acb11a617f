"""An R script as a method of a study."""

import uuid
import weakref
from typing import Any, Self

import numpy as np
import pandas as pd

from kdehpd import PredictionSets
from kdehpd._typing import Floats, Seed, Table
from kdehpd._validation import draw_seed, make_rng

from ..errors import UsageError, suggest
from .script import RScript, read_script
from .session import Session

# An R process keeps one model: that of the latest fit, which this names.
_latest_fits: weakref.WeakKeyDictionary[Session, str] = weakref.WeakKeyDictionary()


class RMethod:
    """A method written in R, which must be installed.

    The script defines ``fit(X, y)``, ``conformalize(model, X, y)`` and ``predict_set(model, X)``.
    Each of the last two gets what the step before it returned, and the last returns
    ``cbind(lower, upper)``, or a list with such a matrix of intervals for each row.

    Parameters
    ----------
    script : str
        The script's path.
    confidence_level : float, default=0.9
        Passed to each function that has a parameter of this name.
    random_state : int, Generator, RandomState or None, default=None
        Goes to ``set.seed`` before ``fit``.
    **keys
        Passed to each function that names them.
    """

    def __init__(
        self,
        script: str | RScript,
        confidence_level: float = 0.9,
        random_state: Seed = None,
        **keys: Any,
    ) -> None:
        self.script = script if isinstance(script, RScript) else read_script(str(script))
        self.confidence_level, self.random_state, self.keys = confidence_level, random_state, keys
        self._fit = ""
        known = {name for names in self.script.parameters.values() for name in names}
        for key in keys.keys() - known if "..." not in known else ():
            raise UsageError(
                f"No function of {self.script.name} has a parameter {key}. {suggest(key, known)}"
            )
        # Here, so that starting R is no part of the time that a step takes.
        self.script.session()

    def fit(self, X: Table, y: Floats) -> Self:
        """Seed R, and call the script's ``fit``."""
        session, self._fit = self.script.session(), uuid.uuid4().hex
        _latest_fits[session] = self._fit
        seed = self.random_state
        if not (isinstance(seed, int) and 0 <= seed < 2**31):
            seed = draw_seed(make_rng(seed))
        offered = {"confidence_level": self.confidence_level, "random_state": seed}
        self._levels = _levels_of(X)
        session.ask("fit", self._as_frame(X), np.asarray(y, np.float64), offered, self.keys)
        return self

    def conformalize(self, X: Table, y: Floats, groups: Any = None) -> Self:
        """Call the script's ``conformalize``."""
        session, responses = self._session(), np.asarray(y, np.float64)
        session.ask("conformalize", self._as_frame(X), responses, _as_texts(groups))
        return self

    def predict_set(self, X: Table, groups: Any = None) -> PredictionSets:
        """Return the sets of the script's ``predict_set``."""
        width, *words = self._session().ask("predict_set", self._as_frame(X), _as_texts(groups))
        ends = np.reshape(list(map(float.fromhex, words)), (-1, int(width) // 2, 2))
        return PredictionSets.from_bounds(ends[..., 0], ends[..., 1])

    def _session(self) -> Session:
        session = self.script.session()
        if _latest_fits.get(session) != self._fit:
            raise RuntimeError("R keeps only the latest fit of a script: call fit again.")
        return session

    def _as_frame(self, X: Table) -> pd.DataFrame:
        if not isinstance(X, pd.DataFrame):
            return pd.DataFrame(np.asarray(X, np.float64)).rename(columns=lambda c: f"x{c + 1}")
        frame = X.copy()
        for name, levels in self._levels.items():
            # The training rows' levels come first, so that a level has one code in every table.
            added = pd.Categorical(X[name]).categories.difference(levels)
            frame[name] = pd.Categorical(X[name].astype(object), [*levels, *added])
        return frame


def _levels_of(X: Table) -> dict[Any, pd.Index]:
    if not isinstance(X, pd.DataFrame):
        return {}
    columns = {
        name: values for name, values in X.items() if not pd.api.types.is_numeric_dtype(values)
    }
    return {name: pd.Categorical(values).categories for name, values in columns.items()}


def _as_texts(groups: Any) -> Any:
    return None if groups is None else np.asarray(groups).astype(str)
