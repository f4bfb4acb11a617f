"""Methods written in R."""

from .method import RMethod
from .script import RScript, read_script

__all__ = ["RMethod", "RScript", "read_script"]
