"""Compilation of inner loops. Import it only on the paths that need it: numba is slow to load."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import wraps
from traceback import walk_tb
from typing import Any, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._process_settings import collection_paused

_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Without numba's runtime, a view of an array costs no atomic reference count.
_NO_ALLOCATION: dict[str, Any] = {"_nrt": False}
_INLINED = {**_ALWAYS, **_NO_ALLOCATION, "no_cpython_wrapper": True, "forceinline": True}


def compiled[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function on first use, and keep the result on disk if there is a place for it."""
    return _cached(function, **_ALWAYS)


def compiled_in_place[Function: Callable[..., Any]](function: Function) -> Function:
    """As ``compiled``, but quicker to compile and to run: the caller provides every array."""
    return _cached(function, **_ALWAYS, **_NO_ALLOCATION)


def inlined[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a step that makes no array into its callers; Python must not call it.

    Keep it in their file, since the copy on disk is renewed only when that file changes.
    """
    return njit(function, **_INLINED, fastmath=False)


def inlined_sums[Function: Callable[..., Any]](function: Function) -> Function:
    """As ``inlined``, and free to add in another order, so that its sums are vectorised."""
    return njit(function, **_INLINED, fastmath={"reassoc", "nsz"})


def read_only(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return a contiguous, read-only view, or a copy if need be.

    numba compiles a function anew for each layout of its arrays, and for read-only ones.
    """
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def _cached[Function: Callable[..., Any]](function: Function, **options: Any) -> Function:
    """Return the compiled function, for Python to call, whatever is wrong with the copy on disk."""
    try:
        chosen = njit(function, cache=True, **options)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return njit(function, **options)
    if not is_jitted(chosen):  # under NUMBA_DISABLE_JIT
        return function

    @wraps(chosen, updated=())
    def call(*arguments: Any, **keywords: Any) -> Any:
        nonlocal chosen
        try:
            with nullcontext() if chosen.signatures else collection_paused():
                return chosen(*arguments, **keywords)
        except Exception as error:  # a damaged file can fail to unpickle in any way
            # numba loads and saves before the loop runs, so trying again repeats no work.
            if not _arose_in_cache(error):
                raise
            if not chosen.signatures:
                with suppress(OSError):
                    chosen.recompile()  # this empties the index, so that the next run can save
            chosen = njit(function, **options)
        return chosen(*arguments, **keywords)

    return cast(Function, call)


def _arose_in_cache(error: Exception) -> bool:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__))
    return isinstance(error, OSError | EOFError) or any(
        name.endswith(".caching") for name in modules
    )
