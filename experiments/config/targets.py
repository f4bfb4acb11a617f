"""Which keys a ``_target_`` takes."""

from collections.abc import Iterable
from pkgutil import resolve_name
from typing import Any

from kdehpd._signatures import get_signature

from ..errors import UsageError, suggest


def check_keys_taken(config: dict[str, Any], place: str, also: Iterable[str]) -> None:
    """Refuse a key that the config's target does not take; ``also`` are known at that place too."""
    if (taken := keys_taken(config.get("_target_"))) is not None:
        for key in [key for key in config if key not in taken and not key.startswith("_")]:
            advice = suggest(key, [*taken, *also], prefix=f"{place}.")
            raise UsageError(f"There is no key {place}.{key}. {advice}")


def keys_taken(target: Any) -> set[str] | None:
    """Return the names of a target's parameters; None if it takes any, or cannot be found."""
    names: set[str] = set()
    try:
        function = resolve_name(target)
        while function is not None:
            parameters = get_signature(function).parameters.values()
            names |= {p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
            if all(p.kind is not p.VAR_KEYWORD for p in parameters):
                return names
            function = getattr(function, "passes_keys_to", None)
    except Exception:  # whatever is wrong with the target is reported when it is built
        return None
    return None
