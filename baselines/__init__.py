"""The methods that KDE-HPD is compared with, as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .box import Box
    from .chr import CHR
    from .cqr import CQR
    from .dcp import DCP
    from .ellipsoid import Ellipsoid
    from .hpd_split import HPDSplit
    from .normal import NormalInterval
    from .signed import SignedInterval

__all__ = ["CHR", "CQR", "DCP", "Box", "Ellipsoid", "HPDSplit", "NormalInterval", "SignedInterval"]

_MODULES = {
    "Box": "box",
    "CHR": "chr",
    "CQR": "cqr",
    "DCP": "dcp",
    "Ellipsoid": "ellipsoid",
    "HPDSplit": "hpd_split",
    "NormalInterval": "normal",
    "SignedInterval": "signed",
}


def __getattr__(name: str) -> Any:
    # On first use, so that nobody waits for numba or a forest that their method does not need.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
