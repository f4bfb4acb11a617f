"""Detection of scipy's random variables, such as ``stats.Normal``, which have no public base."""

from typing import Any


def is_random_variable(distribution: Any) -> bool:
    """Return whether an object has the interface of ``stats.Normal``, unlike ``stats.norm``."""
    methods = ("cdf", "iccdf", "pmf", "support")
    return not isinstance(distribution, type) and all(hasattr(distribution, m) for m in methods)


def is_discrete_variable(variable: Any) -> bool:
    """Return whether a random variable is discrete; its ``cdf`` is then valid only at integers."""
    return any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__)
