"""Codecs that store other libraries' values as arguments that are independent of their versions."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from operator import index
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from .._signatures import get_signature

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
# numpy indexes a generator's buffer with these positions, unchecked.
_MAX_MT19937_POSITION, _MAX_PHILOX_POSITION = 624, 4
_MAX_DECIMAL_EXPONENT = 10_000
_SPLITTERS = (
    "GroupKFold",
    "GroupShuffleSplit",
    "KFold",
    "LeaveOneGroupOut",
    "LeaveOneOut",
    "LeavePGroupsOut",
    "LeavePOut",
    "PredefinedSplit",
    "RepeatedKFold",
    "ShuffleSplit",
    "StratifiedKFold",
    "TimeSeriesSplit",
)


class Codec(NamedTuple):
    """How one type is stored: a value's arguments, and the function that builds it from them."""

    get_arguments: Callable[[Any], list[Any]]
    build: Callable[..., Any]


def get_codec_name(value: Any) -> str:
    """Name a value's type by its package, since the module within that may change."""
    cls = np.dtype if isinstance(value, np.dtype) else type(value)
    name = f"{cls.__module__.partition('.')[0]}.{cls.__name__}".removeprefix("builtins.")
    return "numpy.scalar" if isinstance(value, np.generic) else name


def normalise_time_zone(value: Any) -> Any:
    """Return the standard library's time zone for one of pytz or dateutil; else the value."""
    if not isinstance(value, dt.tzinfo) or get_codec_name(value) in CODECS:
        return value
    if (offset := value.utcoffset(None)) is not None:
        return dt.timezone(offset)
    return ZoneInfo(name) if (name := getattr(value, "zone", None)) else value


def _make_collection_codec(cls: Any) -> Codec:
    return Codec(list, lambda *members: cls(members))


def _make_mapping_codec(cls: Any) -> Codec:
    return Codec(
        lambda mapping: [element for item in mapping.items() for element in item],
        lambda *elements: cls(dict(zip(elements[::2], elements[1::2], strict=True))),
    )


def _make_attribute_codec(build: Any, *names: str) -> Codec:
    """Store the attributes that ``build`` takes by position."""
    return Codec(lambda value: [getattr(value, name) for name in names], build)


def _make_splitter_codec(name: str) -> Codec:
    def get_arguments(splitter: Any) -> list[Any]:
        attributes = {**getattr(splitter, "cvargs", {}), **vars(splitter)}
        return [{key: attributes[key] for key in get_signature(type(splitter)).parameters}]

    build = _import_lazily("sklearn.model_selection", name)
    return Codec(get_arguments, lambda parameters: build(**parameters))


def _import_lazily(module: str, name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: getattr(import_module(module), name)(*args, **kwargs)


def _build_bit_generator(state: dict[str, Any]) -> Any:
    if not (
        state["bit_generator"] in _BIT_GENERATORS
        and 0 <= state["state"].get("pos", 0) <= _MAX_MT19937_POSITION
        and 0 <= state.get("buffer_pos", 0) <= _MAX_PHILOX_POSITION
    ):
        raise ValueError("A random generator has an unknown type or an invalid position.")
    return getattr(np.random, state["bit_generator"])(0)


def _build_generator(state: dict[str, Any]) -> np.random.Generator:
    bit_generator = _build_bit_generator(state)
    bit_generator.state = state
    return np.random.Generator(bit_generator)


def _build_random_state(state: dict[str, Any]) -> np.random.RandomState:
    random_state = np.random.RandomState(_build_bit_generator(state))
    random_state.set_state(state)
    return random_state


def _build_decimal(text: str) -> Decimal:
    if abs((number := Decimal(text)).adjusted()) > _MAX_DECIMAL_EXPONENT:
        raise ValueError(f"A Decimal's exponent must be within {_MAX_DECIMAL_EXPONENT} of 0.")
    return number


def _build_fraction(numerator: int, denominator: int) -> Fraction:
    # With two arguments, Fraction refuses a string, which could hold a huge exponent.
    return Fraction(numerator, index(denominator))


def _build_timestamp(utc_time: np.datetime64, time_zone: Any) -> Any:
    timestamp = _import_lazily("pandas", "Timestamp")(utc_time)
    return timestamp if time_zone is None else timestamp.tz_localize("UTC").tz_convert(time_zone)


def _build_datetime(*arguments: Any) -> dt.datetime:
    return dt.datetime(*arguments[:-1], fold=arguments[-1])


_DATE, _TIME = ("year", "month", "day"), ("hour", "minute", "second", "microsecond", "tzinfo")

CODECS: dict[str, Codec] = {
    "list": _make_collection_codec(list),
    "tuple": _make_collection_codec(tuple),
    "set": _make_collection_codec(set),
    "frozenset": _make_collection_codec(frozenset),
    "dict": _make_mapping_codec(dict),
    "collections.Counter": _make_mapping_codec(Counter),
    "float": Codec(lambda number: [repr(number)], float),  # JSON has no infinity
    "bytes": Codec(lambda content: [content.hex()], bytes.fromhex),
    "range": _make_attribute_codec(range, "start", "stop", "step"),
    "decimal.Decimal": Codec(lambda number: [str(number)], _build_decimal),
    "fractions.Fraction": _make_attribute_codec(_build_fraction, "numerator", "denominator"),
    "datetime.date": _make_attribute_codec(dt.date, *_DATE),
    "datetime.time": _make_attribute_codec(dt.time, *_TIME),
    "datetime.datetime": _make_attribute_codec(_build_datetime, *_DATE, *_TIME, "fold"),
    "datetime.timedelta": _make_attribute_codec(dt.timedelta, "days", "seconds", "microseconds"),
    "datetime.timezone": Codec(lambda zone: [zone.utcoffset(None)], dt.timezone),
    "zoneinfo.ZoneInfo": Codec(lambda zone: [str(zone)], ZoneInfo),
    "numpy.scalar": Codec(lambda scalar: [np.array([scalar])], lambda array: array[0]),
    "numpy.dtype": Codec(lambda dtype: ["T" if dtype.kind == "T" else dtype.str], np.dtype),
    "numpy.Generator": Codec(lambda rng: [rng.bit_generator.state], _build_generator),
    "numpy.RandomState": Codec(lambda rng: [rng.get_state(legacy=False)], _build_random_state),
    "scipy.BSpline": _make_attribute_codec(
        _import_lazily("scipy.interpolate", "BSpline"), "t", "c", "k"
    ),
    "pandas.CategoricalDtype": Codec(
        lambda dtype: [dtype.categories.tolist(), dtype.ordered],
        _import_lazily("pandas", "CategoricalDtype"),
    ),
    "pandas.Timestamp": Codec(lambda time: [time.to_datetime64(), time.tz], _build_timestamp),
    "pandas.Timedelta": Codec(
        lambda duration: [duration.to_timedelta64()], _import_lazily("pandas", "Timedelta")
    ),
    "pandas.Interval": _make_attribute_codec(
        _import_lazily("pandas", "Interval"), "left", "right", "closed"
    ),
    "pandas.Period": _make_attribute_codec(
        _import_lazily("pandas", "Period"), "start_time", "freqstr"
    ),
    **{f"sklearn.{name}": _make_splitter_codec(name) for name in _SPLITTERS},
}
"""The keys are stored in files, so they never change."""
