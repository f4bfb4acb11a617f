"""The harness behind the ``kdehpd`` command."""

from typing import TYPE_CHECKING, Any

from .store import load_results

if TYPE_CHECKING:
    from .r import RMethod

__all__ = ["RMethod", "load_results"]


def __getattr__(name: str) -> Any:
    if name == "RMethod":  # not imported above, so that --help need not wait for pandas
        from .r import RMethod

        return RMethod
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
