"""Errors as mixtures of ``scipy.stats`` distributions, whose parameters may depend on x."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from kdehpd._typing import Floats

from ..errors import UsageError, suggest
from .formula import Formula

# The standard distribution functions that scipy.stats itself calls. Its checks of their
# arguments, which Mixture has already made, take ten times as long as computing 100 values.
_STANDARD_CDF: dict[str, Callable[..., Floats]] = {
    "norm": lambda z: special.ndtr(z),
    "t": lambda z, df: special.stdtr(df, z),
    "gamma": lambda z, a: special.gammainc(a, np.maximum(z, 0)),
}
# The Poisson distribution is truncated where its upper tail has this probability.
_POISSON_TAIL = 1e-9
# The oracle's cost grows with the square of the number of counts.
_MAX_POISSON_MEAN = 20


class Component:
    """One continuous distribution, with a weight."""

    def __init__(self, spec: Mapping[str, Any]) -> None:
        parameters = dict(spec)
        self.name = str(parameters.pop("distribution", None))
        continuous_names = [
            name for name, family in vars(stats).items() if isinstance(family, stats.rv_continuous)
        ]
        if self.name not in continuous_names:
            raise UsageError(
                "study.error needs a distribution: a continuous one from scipy.stats, such as "
                f"norm; got {self.name}. {suggest(self.name, continuous_names, limit=5)}"
            )
        self.weight = Formula(parameters.pop("weight", 1), "a weight in study.error")
        shapes = (getattr(stats, self.name).shapes or "").replace(",", " ").split()
        if not set(shapes) <= set(parameters) <= {*shapes, "loc", "scale"}:
            raise UsageError(
                f"scipy.stats.{self.name} takes {', '.join([*shapes, 'loc'])} and scale (the last "
                f"two are optional); study.error gives {', '.join(parameters) or 'none'}."
            )
        self.parameters = {k: Formula(v, f"{k} in study.error") for k, v in parameters.items()}

    def call_method(self, method: str, x: Floats, *arguments: Any, **options: Any) -> Floats:
        """Call a method of the scipy distribution, with its parameters at each ``x``."""
        parameters = {name: formula(x) for name, formula in self.parameters.items()}
        with np.errstate(all="ignore"):
            function = getattr(getattr(stats, self.name), method)
            return function(*arguments, **parameters, **options)

    def pdf(self, errors: Floats, x: Floats) -> Floats:
        """Return the density; the normal one, which large mixtures use, is inlined for speed."""
        if self.name != "norm":
            return self.call_method("pdf", x, errors)
        values = {name: formula.evaluate(x) for name, formula in self.parameters.items()}
        loc, scale = values.get("loc", 0.0), values.get("scale", 1.0)
        with np.errstate(all="ignore"):
            # Far below this exponent the result underflows, which is slow.
            exponent = np.maximum(-(((errors - loc) / scale) ** 2) / 2, -600)
            return np.exp(exponent) / np.sqrt(2 * np.pi) / scale

    def cdf(self, errors: Floats, x: Floats) -> Floats:
        """Return the distribution function; ``errors`` has the shape of the result."""
        if self.name not in _STANDARD_CDF:
            return self.call_method("cdf", x, errors)
        shapes = {name: formula.evaluate(x) for name, formula in self.parameters.items()}
        loc, scale = shapes.pop("loc", 0.0), shapes.pop("scale", 1.0)
        with np.errstate(all="ignore"):
            return _STANDARD_CDF[self.name]((errors - loc) / scale, **shapes)


class Mixture:
    """The distribution of the error given x; a single distribution is a mixture of one.

    It is checked at ``x``, which should span the study's range.
    """

    def __init__(self, spec: Any, x: Floats) -> None:
        options = dict(spec) if isinstance(spec, Mapping) else {}
        self.exact_shares = bool(options.pop("exact_shares", False))
        poisson_mean = options.pop("plus_poisson", None)
        specs = options.pop("mixture") if "mixture" in options else [options]
        is_valid = isinstance(specs, list) and all(isinstance(entry, Mapping) for entry in specs)
        if not is_valid or not specs or not all(specs) or (options and specs[0] is not options):
            raise UsageError(
                "study.error is either {distribution: NAME, ...parameters} or "
                "{mixture: [a list of those, each with a weight]}."
            )
        self.components = [Component(entry) for entry in specs]
        self._validate(x)
        if poisson_mean is not None:
            mean = Formula(poisson_mean, "study.error.plus_poisson")
            self.components = _add_poisson_count(specs, mean, x)
        formulas = [f for c in self.components for f in (c.weight, *c.parameters.values())]
        self.depends_on_x = any(formula.depends_on_x for formula in formulas)
        if self.exact_shares and any(part.weight.depends_on_x for part in self.components):
            raise UsageError("study.error.exact_shares needs weights that do not depend on x.")

    def _validate(self, x: Floats) -> None:
        """Reject weights or parameters that are invalid at some ``x``."""
        weights = np.array([component.weight(x) for component in self.components])
        if not ((weights >= 0).all() and (weights.sum(axis=0) > 0).all()):
            raise UsageError("The weights in study.error must be 0 or more, and not all 0.")
        for component in self.components:
            if np.isnan(component.call_method("support", x)).any():
                raise UsageError(
                    f"scipy.stats.{component.name} does not allow the parameters in study.error "
                    "over the whole of study.x_range."
                )

    def pdf(self, errors: Floats, x: Floats) -> Floats:
        """Return the density; ``x`` broadcasts against ``errors``."""
        return self._average_components((part.pdf(errors, x) for part in self.components), x)

    def cdf(self, errors: Floats, x: Floats) -> Floats:
        """Return the distribution function; ``x`` broadcasts against ``errors``."""
        return self._average_components((part.cdf(errors, x) for part in self.components), x)

    def sample(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Return one error for each ``x``."""
        n_rows = len(x)
        if self.exact_shares:
            positions = (rng.permutation(n_rows) + 0.5) / n_rows
        else:
            positions = rng.random(n_rows)
        indices = (positions > np.cumsum(self._compute_weights(x), axis=0)[:-1]).sum(axis=0)
        draws = [
            part.call_method("rvs", x, size=n_rows, random_state=rng) for part in self.components
        ]
        return np.array(draws)[indices, np.arange(n_rows)]

    def _compute_weights(self, x: Floats) -> Floats:
        weights = np.array([component.weight(x) for component in self.components])
        return weights / weights.sum(axis=0)

    def _average_components(self, values: Iterable[Floats], x: Floats) -> Floats:
        if len(self.components) == 1:
            return next(iter(values))
        weights = [component.weight.evaluate(x) for component in self.components]
        total = sum(weights)
        return np.asarray(sum(w / total * value for w, value in zip(weights, values, strict=True)))


def _add_poisson_count(specs: list[Any], mean: Formula, x: Floats) -> list[Component]:
    """Return the components of an error plus a Poisson count: each one shifted by each count."""
    means = mean(x)
    if not ((means >= 0) & (means <= _MAX_POISSON_MEAN)).all():
        raise UsageError(
            f"study.error.plus_poisson must be from 0 to {_MAX_POISSON_MEAN} over the whole "
            "of study.x_range."
        )
    components = []
    for count in range(int(stats.poisson.isf(_POISSON_TAIL, means.max())) + 1):
        probability = f"exp(-({mean.text})) * ({mean.text}) ** {count} / {math.factorial(count)}"
        for spec in specs:
            weight, loc = spec.get("weight", 1), spec.get("loc", 0)
            shifted = {"weight": f"({weight}) * {probability}", "loc": f"({loc}) + {count}"}
            components.append(Component({**spec, **shifted}))
    return components
