"""A user-defined metric, evaluated on one replicate."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

# The arguments that a metric receives if it has parameters of these names.
METRIC_ARGUMENTS = ("X", "y", "sets", "confidence_level", "model", "law", "random_state")


@dataclass(frozen=True, eq=False)
class UserMetric:
    """A function, or a class whose instances are called, with the arguments from its config."""

    name: str
    configured: partial[Any]
    injected_parameters: frozenset[str] = frozenset()

    def make_callable(self) -> Callable[..., Any]:
        """Return a callable that shares no state with those of earlier trials."""
        configured = copy.deepcopy(self.configured)
        return configured() if inspect.isclass(configured.func) else configured

    def evaluate(self, available: dict[str, Any]) -> float:
        """Return the metric's number, or the mean of its number for each test row."""
        # Copies, so that a metric that writes into its input cannot change another metric.
        arguments = {
            k: available[k].copy() if k in ("X", "y") else available[k]
            for k in self.injected_parameters
        }
        try:
            result = self.make_callable()(**arguments)
        except Exception as error:
            raise RuntimeError(
                f"The metric {self.name} raised {type(error).__name__}: {error}"
            ) from error
        values, n_rows = np.asarray(result), len(available["y"])
        if values.dtype.kind not in "fiub" or values.shape not in ((), (n_rows,)):
            raise TypeError(
                f"The metric {self.name} must return one number, or one for each of the {n_rows} "
                f"test rows; it returned {type(result).__name__} of shape {values.shape}."
            )
        return float(values.mean())
