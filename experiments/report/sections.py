"""The sections that a suite may ask for, by name."""

from collections.abc import Callable, Iterator

from ..analysis.summary import Results
from .blocks import Block
from .comparison import build_comparison_section
from .factorial import build_factorial_section, build_parts_section
from .findings import replication_section
from .sensitivity import sensitivity_section
from .studies import build_studies_section
from .theory import build_theory_section

SECTIONS: dict[str, Callable[[Results], Iterator[Block]]] = {
    "factorial": build_factorial_section,
    "parts": build_parts_section,
    "comparison": build_comparison_section,
    "theory": build_theory_section,
    "studies": build_studies_section,
    "replication": replication_section,
    "sensitivity": sensitivity_section,
    "calibration": build_parts_section,  # its name in the manifests and bundles of earlier releases
}
