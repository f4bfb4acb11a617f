"""Studies whose rows come from a user's function."""

import copy
import inspect
from functools import partial
from traceback import extract_tb
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from kdehpd._signatures import get_signature
from kdehpd._validation import take_rows

from ..errors import WARNING, UsageError, check_count, first_line
from ..files import checksum, user_path
from ..limits import check_simulated_size
from .joint_distributions import JointDistributions, JointScenarioDistribution
from .row_distributions import ScenarioDistribution, compute_smallest_sets
from .scenario_output import ScenarioOutput, validate_scenario_output
from .study import Split, StudyDescription, Subset, TrueDistribution

_FALSE_POSITIVE_RATE = 1e-6  # of the test that the responses follow the distribution
_JOINT_CHECK_ROWS = 300  # limited, since each row needs its own samples


class FunctionStudy:
    """``sample(n_rows, rng)`` returns a replicate's ``X, y``, or ``X, y, distribution``.

    Its rows are split at random; without ``shuffle``, in order. ``files`` are those that it reads.
    """

    def __init__(
        self,
        sample: Any,
        n_train: int,
        n_cal: int,
        n_test: int,
        shuffle: bool = True,
        files: Any = None,
    ) -> None:
        self.sizes = (
            check_count(n_train, "study.n_train", 2),
            check_count(n_cal, "study.n_cal"),
            check_count(n_test, "study.n_test"),
        )
        check_simulated_size(sum(self.sizes), 1)
        if not isinstance(sample, partial):
            raise UsageError(
                "Name the scenario's function: +study.sample._target_=MODULE.FUNCTION."
            )
        if not isinstance(shuffle, bool):
            raise UsageError(f"study.shuffle must be true or false; got {shuffle!r}.")
        # Hydra's partial would validate its target on every call.
        self._sample, self._shuffle = partial(sample.func, *sample.args, **sample.keywords), shuffle
        self._name = getattr(sample.func, "__name__", "The scenario")
        paths = map(str, files if isinstance(files, list) else [files] * (files is not None))
        checksums = {path: checksum(user_path(path)) for path in paths}

        first = self._validate_function()
        self._response_names = first.response_names
        self._has_distribution = first.distributions is not None
        self.distribution = self._split_rows(first, np.arange(len(first.y))).distribution
        self.group_fractions: dict[str, float] = {}
        summary = (inspect.getdoc(sample.func) or "").partition("\n\n")[0]
        self.description = StudyDescription.from_responses(
            first.response_names,
            title=self._name,
            notes=tuple(filter(None, [" ".join(summary.split()), self._check_distribution(first)])),
            checksums=checksums,
            defaults={
                name: parameter.default
                for name, parameter in get_signature(sample.func).parameters.items()
                if type(parameter.default) in (bool, int, float, str)
                and name not in sample.keywords
            },
            has_integer_response=first.is_integer,
        )

    def draw(self, rng: np.random.Generator) -> Split:
        """Return newly sampled rows."""
        rows = self._call_function(rng)
        if (rows.distributions is not None) != self._has_distribution:
            raise UsageError(f"{self._name} must return a distribution always, or never.")
        if rows.response_names != self._response_names:
            raise UsageError(f"{self._name} must return the same responses in every replicate.")
        order = rng.permutation(len(rows.y)) if self._shuffle else np.arange(len(rows.y))
        return self._split_rows(rows, order)

    def _call_function(self, rng: np.random.Generator) -> ScenarioOutput:
        # A copy, so that a function that mutates an argument cannot affect the next replicate.
        keywords = copy.deepcopy(self._sample.keywords)
        returned = self._sample(sum(self.sizes), rng, **keywords)
        try:
            return validate_scenario_output(returned, sum(self.sizes))
        except ValueError as error:
            raise UsageError(f"{self._name} {error}") from None

    def _split_rows(self, rows: ScenarioOutput, order: Any) -> Split:
        indices = np.split(order, np.cumsum(self.sizes[:2]))
        tables = [take_rows(rows.X, subset) for subset in indices]
        if isinstance(rows.X, pd.DataFrame):
            tables = [table.reset_index(drop=True) for table in tables]
        train, cal, test = map(Subset, tables, (rows.y[subset] for subset in indices), strict=True)
        distribution: TrueDistribution | None = None
        if isinstance(rows.distributions, JointDistributions):
            distribution = JointScenarioDistribution(rows.distributions, indices[2], test.X)
        elif rows.distributions is not None:
            distribution = ScenarioDistribution(rows.distributions, indices[2], test.X)
        return Split(train, cal, test, distribution=distribution)

    def _validate_function(self) -> ScenarioOutput:
        """Return a first sample; raise a ``UsageError`` if it is invalid or not reproducible."""
        try:
            get_signature(self._sample).bind(None, None)
        except (TypeError, ValueError) as error:
            raise UsageError(
                f"Cannot call {self._name}(n_rows, rng) with the keys "
                f"{', '.join(self._sample.keywords) or 'of study.sample, which has none'}: "
                f"{error.__cause__ or error}. +study.sample.KEY=VALUE sets one."
            ) from None
        try:
            first, second = (self._call_function(np.random.default_rng(0)) for _ in range(2))
            if isinstance(first.distributions, JointDistributions):
                first.distributions.compute_ranks(first.y[:2], np.random.default_rng(0))
            elif first.distributions is not None:
                compute_smallest_sets(first.distributions, np.arange(2), 0.5)
        except UsageError:
            raise
        except Exception as error:
            raise UsageError(
                f"{self._name} failed when it was first called. {type(error).__name__}: "
                f"{first_line(error)}{_format_error_location(error, self._sample.func)}"
            ) from None
        if not (
            np.array_equal(first.y, second.y)
            and pd.DataFrame(first.X).equals(pd.DataFrame(second.X))
        ):
            raise UsageError(
                f"{self._name} returned different rows for the same seed. Draw "
                "all random numbers from rng, as in distribution.rvs(random_state=rng)."
            )
        return first

    def _check_distribution(self, first: ScenarioOutput) -> str:
        """Return a warning if a Kolmogorov-Smirnov test rejects the returned distribution."""
        if first.distributions is None:
            return ""
        checked = first.y if first.y.ndim == 1 else first.y[:_JOINT_CHECK_ROWS]
        ranks = first.distributions.compute_ranks(checked, np.random.default_rng(1))
        # The ranks' distances from 0.5 detect a wrong scale much better than the ranks do.
        tests = (stats.kstest(values, "uniform") for values in (ranks, np.abs(2 * ranks - 1)))
        if all(test.pvalue > _FALSE_POSITIVE_RATE / 2 for test in tests):
            return ""
        keywords = ", ".join(f"{name}={value}" for name, value in self._sample.keywords.items())
        return (
            f"{WARNING}the responses of {self._name}({keywords}) do not follow the distribution "
            "that it returns, so the true coverage and the oracle may be wrong."
        )


def _format_error_location(error: BaseException, function: Any) -> str:
    """Return the location of the error's innermost frame in the file of ``function``."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename == file]
    return f" ({user_path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
