"""Instantiates configs, and converts failures into usage errors."""

import importlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from ..errors import UsageError, first_line, suggest


def instantiate_config(config: dict[str, Any], label: str, **options: Any) -> Any:
    """Instantiate a config; a failure becomes a message that names ``label``."""
    try:
        for target in iter_targets(config):
            locate_target(target)
        return instantiate(_escape_interpolations(config), _convert_="all", **options)
    except Exception as error:
        raise to_usage_error(error, label) from None


def build_partial(config: dict[str, Any], label: str) -> partial[Any]:
    """Return a config's target with its arguments, to be called for each trial."""
    hydra_partial = instantiate_config(config, label, _partial_=True)
    # Hydra's partial validates its target on every call, which would dominate a trial's overhead.
    return partial(hydra_partial.func, *hydra_partial.args, **hydra_partial.keywords)


def to_usage_error(error: BaseException, label: str) -> UsageError:
    """Convert an error from instantiating ``label`` into a ``UsageError``."""
    while isinstance(error, InstantiationException) and error.__cause__ is not None:
        error = error.__cause__
    if isinstance(error, UsageError):
        return error
    if isinstance(error, ValueError | OSError):
        return UsageError(str(error) if "study." in str(error) else f"{label}: {error}")
    return UsageError(f"Cannot set up {label}. {type(error).__name__}: {first_line(error)}")


def iter_targets(config: Any) -> Iterator[str]:
    """Yield every ``_target_`` of a config, the outermost first."""
    if isinstance(config, dict):
        if "_target_" in config:
            yield str(config["_target_"])
        config = list(config.values())
    if isinstance(config, list):
        for item in config:
            yield from iter_targets(item)


def decode_hex(digits: str) -> str:
    """Return the text that ``_escape_interpolations`` encoded."""
    return bytes.fromhex(digits).decode(errors="surrogatepass")


def _escape_interpolations(value: Any) -> Any:
    """Stop Hydra from resolving literal text, such as ``Cost ${k}``, as an interpolation."""
    if isinstance(value, dict):
        return {key: _escape_interpolations(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_escape_interpolations(item) for item in value]
    if isinstance(value, str) and "${" in value:
        digits = value.encode(errors="surrogatepass").hex()
        return {"_target_": f"{__name__}.decode_hex", "digits": digits}
    return value


def locate_target(target: str) -> Any:
    """Resolve a dotted name; an error names the component that is missing."""
    module_name, *attribute_names = target.split(".")
    found: Any = _import_if_exists(module_name)
    if found is None or not attribute_names:
        raise UsageError(
            f"Cannot find {target}. Write MODULE.CLASS, with MODULE.py in the current directory or "
            "on PYTHONPATH."
        )
    user_file = Path(f"{module_name}.py")
    if (
        user_file.is_file()
        and user_file.resolve() != Path(getattr(found, "__file__", None) or "").resolve()
    ):
        raise UsageError(f"Your {user_file} has the name of an installed module: rename it.")
    for name in attribute_names:
        parent, found = found, getattr(found, name, None)
        if found is None and isinstance(parent, ModuleType) and hasattr(parent, "__path__"):
            found = _import_if_exists(f"{parent.__name__}.{name}")
        if found is None:
            public_names = [other for other in dir(parent) if not other.startswith("_")]
            raise UsageError(f"{parent.__name__} has no {name}. {suggest(name, public_names, 8)}")
    return found


def _import_if_exists(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:  # the module exists, but one of its imports is missing
            raise
        return None
