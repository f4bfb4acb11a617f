"""Changing BLAS's threads, warning filters or garbage collection for a while, from any thread.

All belong to the whole process. If each thread restored what it saw on entry, the last one to
leave could restore another's change for good. So the first one in saves, and the last one restores.
"""

import gc
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Setting:
    """One process-wide setting: how many callers are using it now, and how to restore it."""

    def __init__(self) -> None:
        self.lock, self.n_users, self.restore = threading.Lock(), 0, ExitStack()
        self.is_per_thread = False

    @contextmanager
    def held(self, change: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
        """Enter ``change`` with the first caller, and leave it with the last."""
        with self.lock:
            if not self.n_users:
                self.restore.enter_context(change())
            self.n_users += 1
        try:
            yield
        finally:
            with self.lock:
                self.n_users -= 1
                if not self.n_users:
                    self.restore.close()


_FILTERS, _BLAS, _COLLECTION = _Setting(), _Setting(), _Setting()


def filters_restored() -> AbstractContextManager[None]:
    """Call scikit-learn within this: its checks change the filters, and race to restore them."""
    return _FILTERS.held(warnings.catch_warnings)


def collection_paused() -> AbstractContextManager[None]:
    """Compile within this: numba makes millions of objects, and Python would keep scanning them."""
    return _COLLECTION.held(_without_collection)


@contextmanager
def _without_collection() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, so that sums round the same way on any number of cores."""
    with _BLAS.lock:
        seen = [pool.num_threads for pool in _thread_pools().lib_controllers]
        if _BLAS.n_users:
            # Some libraries, such as MKL, keep a limit for each thread, so every thread must
            # restore its own.
            _BLAS.is_per_thread |= max(seen, default=1) > 1
        else:
            _BLAS.is_per_thread = False
            _BLAS.restore.callback(_set_threads, seen)
        _BLAS.n_users += 1
        _set_threads([1] * len(seen))
    try:
        with filters_restored():
            yield
    finally:
        with _BLAS.lock:
            _BLAS.n_users -= 1
            if not _BLAS.n_users:
                _BLAS.restore.close()
            if _BLAS.is_per_thread:
                _set_threads(seen)


def _set_threads(counts: list[int]) -> None:
    pools = _thread_pools()
    for pool, count in zip(pools.lib_controllers, counts, strict=True):
        pool.set_num_threads(count)
    # threadpoolctl ignores all other threads until this one has left a limit's block.
    with pools.limit():
        pass


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def ignoring(category: type[Warning], start: str | None = None) -> Iterator[None]:
    """Ignore a kind of warning, or only those of its messages that start with some text."""
    with filters_restored():
        filters: Any = warnings.filters
        message = None if start is None else re.compile(re.escape(start))
        filters.insert(0, rule := ("ignore", message, category, None, 0))
        try:
            yield
        finally:
            # Remove the rule from this very list: another thread may have saved the list, and may
            # put it back later.
            with suppress(ValueError):
                filters.remove(rule)
