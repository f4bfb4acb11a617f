"""Advice on keys that do not exist, or that nothing reads."""

import re
from collections.abc import Iterator
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ..errors import UsageError, suggest
from .catalogue import PACKAGED
from .targets import keys_taken

_DEFAULTS: Any = OmegaConf.to_container(OmegaConf.load(PACKAGED / "config.yaml"))
_TOP_LEVEL = {*_DEFAULTS, "backend"} - {"defaults"}


def unknown_key(key: str, config: DictConfig) -> str:
    """Return the message for an override of a key that the config does not have."""
    known = list(_dotted(OmegaConf.to_container(config)))
    if key in known and "." in key:
        return f"The mapping for {key} has a key that {key} lacks. To add it, write +{key}=..."
    same_name = [other for other in known if other.partition(".")[2] == key]
    parent, _, name = key.rpartition(".")
    taken = keys_taken(OmegaConf.select(config, f"{parent}._target_")) if parent else None
    if key == "method":
        advice = "Write 'methods=[NAME,NAME]'."
    elif key == "metric":
        advice = "Write +metric.NAME._target_=MODULE.FUNCTION, or 'metrics=[NAME]' for a file."
    elif key.startswith("backend."):
        advice = "backend=dask has backend.address and backend.timeout."
    elif parent == "precision" or name in (taken or ()):
        advice = ""
    elif taken is not None:
        siblings = {*taken, *OmegaConf.select(config, parent)} - {"_target_", "_partial_"}
        advice = suggest(name, siblings, prefix=f"{parent}.")
    else:
        advice = suggest(same_name[0] if same_name else key, same_name or known, 8)
    can_add = taken is None or name in (*taken, "meta")
    if key.startswith(("method.", "metric.", "study.", "precision.")) and can_add:
        advice += f" To add it, write +{key}=..."
    return f"There is no key {key!r}. {advice.strip()}"


def check_keys(config: DictConfig) -> None:
    """Refuse a missing key, and an added one that nothing reads, which is most likely a typo."""
    for key in _TOP_LEVEL - set(map(str, config)):
        raise UsageError(f"The key {key} cannot be removed.")
    for key in set(_DEFAULTS["study"]) - set(config.study):
        raise UsageError(f"The key study.{key} cannot be removed.")
    for key in {"confidence_level", "seed"} & set(config.study):
        raise UsageError(f"{key} is not a key of a study: set it on the command line.")
    interpolations = re.findall(r"\$\{([^}]*)", OmegaConf.to_yaml(config))
    read = set(re.findall(r"\w+", " ".join(interpolations)))
    for prefix, given, known in [
        ("", config, _TOP_LEVEL),
        ("study.models.", config.study.models, _DEFAULTS["study"]["models"]),
    ]:
        for key in sorted({*map(str, given)} - {*known, *read}):
            near = suggest(key, known) if key not in config.study else f"Did you mean study.{key}?"
            raise UsageError(f"Nothing reads the key {prefix}{key}. {near}")


def _dotted(config: Any, prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
