"""Hashes of source files, and the check that they have not changed during a run."""

import ast
import hashlib
import sys
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from ..errors import UsageError

_WITH_DOCSTRING = ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef


class Source(NamedTuple):
    """A module's file, the hash of its bytes, and the hash of the code in it."""

    path: str
    byte_hash: str
    code_hash: str


_verified_sources: set[tuple[str, Source]] = set()


def read_source(name: str, path: Path) -> tuple[Source, list[ast.AST]]:
    """Return a module's hashes, and the nodes of its syntax tree that can run.

    Comments, layout, docstrings and imports for type checkers are left out of the code's hash.
    """
    content = path.read_bytes()
    byte_hash = _hash_bytes(content)
    try:
        tree = ast.parse(content)
    except SyntaxError, ValueError:  # an extension module, or invalid source: hash the bytes
        return Source(str(path), byte_hash, byte_hash), []
    keeps_docstrings = b"__doc__" in content or b"getdoc" in content
    is_lazy = is_lazy_package(name)
    nodes: list[ast.AST] = []
    tokens: list[str] = []
    stack: list[Any] = [tree]
    while stack:
        item = stack.pop()
        if isinstance(item, list):
            tokens.append(f"[{len(item)}")
            stack += item
        elif isinstance(item, ast.Constant):
            nodes.append(item)
            tokens.append(ascii(item.value) if type(item.value) is not int else hex(item.value))
        elif isinstance(item, ast.AST):
            if is_lazy and _is_export_list(item):
                continue
            if _is_type_checking_block(item):
                item.body = []
            elif isinstance(item, _WITH_DOCSTRING) and not keeps_docstrings:
                item.body = [statement for statement in item.body if not _is_no_op(statement)]
            nodes.append(item)
            tokens.append(type(item).__name__)
            stack += [value for _, value in ast.iter_fields(item)]
        else:
            tokens.append(ascii(item))
    return Source(str(path), byte_hash, _hash_bytes("\n".join(tokens).encode())), nodes


def is_lazy_package(name: str) -> bool:
    """Say whether this is one of our packages that import each public name on its first use."""
    return name in ("kdehpd", "kdehpd.baselines")


def verify_sources(sources: dict[str, Source]) -> None:
    """Stop the run if the code of a module that this process has loaded is not the planned one.

    A module is checked once, so a file that the workers have already loaded may be edited.
    """
    for name, planned in sources.items() - _verified_sources:
        if file := getattr(sys.modules.get(name), "__file__", None):
            if (
                _hash_bytes(Path(file).read_bytes()) != planned.byte_hash
                and read_source(name, Path(file))[0].code_hash != planned.code_hash
            ):
                raise UsageError(
                    f"{file} changed during the run, so it has stopped. Finished trials are kept: "
                    "repeat the command."
                )
            _verified_sources.add((name, planned))


def _hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_no_op(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Pass) or (
        isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    )


def _is_type_checking_block(node: ast.AST) -> TypeGuard[ast.If]:
    return isinstance(node, ast.If) and "TYPE_CHECKING" in (
        getattr(node.test, "id", None),
        getattr(node.test, "attr", None),
    )


def _is_export_list(node: ast.AST) -> bool:
    """Say whether a statement of a lazy package assigns its version or its public names."""
    return isinstance(node, ast.Assign) and (
        isinstance(node.value, ast.Dict)
        or getattr(node.targets[0], "id", None) in ("__all__", "__version__")
    )
