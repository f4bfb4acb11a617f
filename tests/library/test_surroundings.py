"""A fit leaves the process as it was, and goes on whatever is wrong with numba's cache."""

import gc
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_info, threadpool_limits

from kdehpd import KDEHPDRegressor
from kdehpd._process_settings import collection_paused, ignoring, one_blas_thread

LOOP = """
from kdehpd._compile import compiled

@compiled
def double(x):
    return 2 * x

assert [double(21), double(1.5), double(4)] == [42, 3, 8]
"""


def settings():
    return (
        [pool["num_threads"] for pool in threadpool_info()],
        list(warnings.filters),
        gc.isenabled(),
    )


@pytest.fixture
def two_blas_threads():
    """Set, and not held in a block, within which threadpoolctl would ignore other threads."""
    limits = threadpool_limits(2)
    with threadpool_limits():
        pass
    yield
    with limits:
        pass


@pytest.mark.usefixtures("two_blas_threads")
def test_settings_are_restored_when_the_first_thread_in_is_the_first_out():
    entered, leave = threading.Event(), threading.Event()

    def second():
        with one_blas_thread(), ignoring(ConvergenceWarning):
            entered.set()
            leave.wait()

    before, thread = settings(), threading.Thread(target=second)
    with one_blas_thread(), ignoring(ConvergenceWarning):
        thread.start()
        entered.wait()
    during = settings()
    leave.set()
    thread.join()
    assert settings() == before
    assert 1 in during[0]
    assert len(during[1]) == len(before[1]) + 1


@pytest.mark.usefixtures("two_blas_threads")
def test_fits_on_several_threads_agree_and_leave_the_process_as_it_was(rng):
    X = rng.normal(size=(150, 2))
    y = np.exp(X[:, 0]) * rng.gamma(3, size=150) * (rng.random(150) < 0.6)

    def sets(_):
        return KDEHPDRegressor(random_state=0).fit_conformalize(X, y).predict_set(X)

    expected = sets(0)
    before = settings()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sets, range(6))) == [expected] * 6
    assert settings() == before


@pytest.fixture
def run_loop(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loop.py").write_text(LOOP)

    def run(before=""):
        command = [sys.executable, "-B", "-c", f"{before}\nimport loop"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    return run


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_loop_runs_on_a_full_disk(run_loop):
    run_loop("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")


@pytest.mark.parametrize(("files", "content"), [("*.nbi", b""), ("*.nbc", b"Isomething else\n")])
def test_a_damaged_cache_is_passed_over_and_mended(run_loop, tmp_path, files, content):
    run_loop()
    damaged = list(tmp_path.rglob(files))
    for path in damaged:
        path.write_bytes(content)
    run_loop()
    run_loop()
    assert damaged
    assert all(path.read_bytes() != content for path in damaged)


WITHOUT_JIT = """
import numpy as np
from kdehpd import KDEHPDRegressor

x, noise = np.random.default_rng(0).normal(size=(2, 360))
X, y = x[:, None], 3 * x + noise
model = KDEHPDRegressor(random_state=0).fit_conformalize(X[:60], y[:60])
print(model.predict_set(X[60:]).size.mean())
"""


def test_the_default_gives_the_same_sets_with_numba_disabled():
    command = [sys.executable, "-W", "error", "-c", WITHOUT_JIT]
    interpreted, compiled = (
        float(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": flag}))
        for flag in "10"
    )
    assert interpreted == pytest.approx(compiled, rel=1e-6)


@pytest.mark.parametrize("was_enabled", [True, False])
def test_garbage_collection_is_as_it_was_when_the_last_compilation_ends(was_enabled):
    first, second = collection_paused(), collection_paused()
    (gc.enable if was_enabled else gc.disable)()
    try:
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert not gc.isenabled()
        second.__exit__(None, None, None)
        assert gc.isenabled() == was_enabled
    finally:
        gc.enable()
