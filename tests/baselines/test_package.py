"""What importing the baselines gives, and costs."""

import subprocess
import sys

import pytest
from numba.core import caching

from kdehpd import baselines
from kdehpd._compile import compiled


def test_the_methods_are_exported():
    names = [
        "CHR",
        "CQR",
        "DCP",
        "Box",
        "Ellipsoid",
        "HPDSplit",
        "NormalInterval",
        "SignedInterval",
    ]
    assert [getattr(baselines, name).__name__ for name in baselines.__all__] == names
    assert set(names) <= set(dir(baselines))
    with pytest.raises(AttributeError, match="DCPPublished"):
        _ = baselines.DCPPublished


def test_a_method_imports_only_what_it_needs():
    code = "import sys; from kdehpd.baselines import CQR; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_loops_compile_where_no_cache_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError

    locator = getattr(caching, "_CacheLocator", None) or caching.CacheLocator
    monkeypatch.setattr(locator, "ensure_cache_path", refuse)

    def double(x):
        return 2 * x

    fast = compiled(double)
    assert fast(21) == 42
    assert fast.stats.cache_path is None
