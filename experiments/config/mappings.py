"""Overrides whose value is a mapping, which Hydra would always merge into the existing one."""

from .values import parse

# A mapping with one of these keys specifies a whole object, so the old keys do not apply to it.
_TYPE_KEYS = {"distribution", "mixture", "_target_"}


def expand_mapping(key: str, line: str) -> list[str]:
    """Return Hydra's overrides for one line; a mapping with a type key replaces the old value."""
    text = line.partition("=")[2]
    value = parsed.value() if text.startswith("{") and (parsed := parse(line)) else None
    if line.startswith("~") or not isinstance(value, dict) or not _TYPE_KEYS & set(value):
        return [line]
    # Without a prefix, Hydra refuses an unknown key. A scenario's file may omit its error.
    prefix = "++" if line.startswith("+") or key == "study.error" else ""
    lines = [f"{prefix}{key}=null", f"++{key}={text}"]
    if key == "study.sample":  # called for each replicate, not when the study is built
        lines.append("++study.sample._partial_=true")
    return lines
