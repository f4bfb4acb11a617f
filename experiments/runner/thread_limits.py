"""One thread in each numerical library, for a fixed summation order and no oversubscription."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# For the libraries that threadpoolctl does not control. LightGBM asks joblib for the number of
# cores, which LOKY_MAX_CPU_COUNT caps; Apple's Accelerate reads VECLIB_MAXIMUM_THREADS as it loads.
SINGLE_THREAD_ENVIRONMENT = dict.fromkeys(
    [
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
        *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "LOKY_MAX_CPU_COUNT"),
    ],
    "1",
)
# The two further variables are safe to set only before numba and OpenMP are loaded.
WORKER_ENVIRONMENT = SINGLE_THREAD_ENVIRONMENT | {"NUMBA_NUM_THREADS": "1", "OMP_THREAD_LIMIT": "1"}


@contextmanager
def limit_threads() -> Iterator[None]:
    """Set ``SINGLE_THREAD_ENVIRONMENT`` in this process, and restore the old values on exit."""
    old_values = {name: os.environ[name] for name in SINGLE_THREAD_ENVIRONMENT.keys() & os.environ}
    os.environ.update(SINGLE_THREAD_ENVIRONMENT)
    try:
        yield
    finally:
        for name in SINGLE_THREAD_ENVIRONMENT:
            os.environ.pop(name, None)
        os.environ.update(old_values)
