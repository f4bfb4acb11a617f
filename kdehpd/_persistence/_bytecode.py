"""Functions of a script or notebook, which cloudpickle stores as bytecode.

Bytecode of another Python version crashes the interpreter. Such a function gets the code of the
current definition with its name instead, and keeps its stored defaults, closure and globals.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from functools import reduce
from types import CodeType
from typing import Any, NamedTuple

PYTHON_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
# The positions of co_code and co_qualname among the arguments of CodeType.
_BYTECODE, _QUALIFIED_NAME = 6, 12
# Each function has this instruction under Python 3.14, and none has it under 3.11 to 3.13.
_RESUME_IN_3_14 = 128, 0


class _IncompatibleCode(NamedTuple):
    qualified_name: str


def guard_bytecode(name: str, constructor: Callable[..., Any], saved_by: str | None) -> Any:
    """Wrap the constructor ``name`` of cloudpickle so that it builds no incompatible code.

    ``saved_by`` is the Python version of the pickle; files of release 0.3.0 do not record it.
    """

    def build_code(*fields: Any) -> CodeType | _IncompatibleCode:
        instructions = zip(fields[_BYTECODE][::2], fields[_BYTECODE][1::2], strict=True)
        version = saved_by or ("3.14" if _RESUME_IN_3_14 in instructions else None)
        if version == PYTHON_VERSION:
            return CodeType(*fields)
        return _IncompatibleCode(fields[_QUALIFIED_NAME])

    def build_function(code: Any, namespace: dict[str, Any], *others: Any) -> Any:
        if isinstance(code, _IncompatibleCode):
            module = namespace.get("__name__", "__main__")
            code = _find_current_code(module, code.qualified_name)
            # The current code may use globals that the stored code did not.
            namespace.update(vars(sys.modules[module]) | namespace)
        return constructor(code, namespace, *others)

    def find_type(type_name: str) -> Any:
        return build_code if type_name == "CodeType" else constructor(type_name)

    return {"_builtin_type": find_type, "_make_function": build_function}.get(name, constructor)


def _find_current_code(module: str, qualified_name: str) -> CodeType:
    """Return the only code with a name in ``module``, also within an enclosing function."""
    outermost = qualified_name.partition(".<locals>")[0]
    try:
        found: Any = reduce(inspect.getattr_static, outermost.split("."), sys.modules[module])
        # A property's getter and setter have the same name, so neither can be identified.
        if isinstance(found, property) and not (found.fset or found.fdel):
            found = found.fget
        candidates = _walk_code(inspect.unwrap(found).__code__)
        [code] = (each for each in candidates if each.co_qualname == qualified_name)
    except AttributeError, KeyError, ValueError:
        raise ValueError(
            f"The file holds bytecode of another version of Python for {module}.{qualified_name}, "
            f"which Python {PYTHON_VERSION} cannot run. Run its definition as before, and load the "
            "file again. If that name is not unique, as for a lambda, a property with a setter or "
            "a dataclass's generated method, fit the model again."
        ) from None
    return code


def _walk_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _walk_code(constant)
