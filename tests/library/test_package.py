import doctest
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import kdehpd
import kdehpd.baselines

ROOT = Path(kdehpd.__file__).parent
BASELINES = Path(kdehpd.baselines.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join([package, *path.relative_to(folder).with_suffix("").parts]).removesuffix(".__init__")
    for package, folder in {"kdehpd": ROOT, "kdehpd.baselines": BASELINES}.items()
    for path in folder.rglob("*.py")
    if ">>>" in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_run_as_pasted(module):
    result = doctest.testmod(import_module(module), globs={"__name__": "__main__"})
    assert result.attempted
    assert not result.failed


def test_heavy_packages_load_only_when_used():
    script = (
        "import sys, kdehpd\n"
        "assert 'sklearn' not in sys.modules\n"
        "kdehpd.KDEHPDRegressor, kdehpd.plot.regions, kdehpd.metrics.coverage\n"
        "assert not {'matplotlib', 'hydra', 'numba'} & set(sys.modules)\n"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_exports_are_listed_and_nothing_else_is_invented():
    assert set(kdehpd.__all__) <= set(dir(kdehpd))
    assert not hasattr(kdehpd, "KDEHPD")


def test_the_citation_names_this_version():
    citation = (ROOT.parent / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {kdehpd.__version__}\n" in citation
