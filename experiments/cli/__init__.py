"""The command line, and the commands that connect the harness's steps."""

from .arguments import main

__all__ = ["main"]
