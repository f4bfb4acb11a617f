"""A fingerprint changes if and only if something changes that could affect a trial's numbers."""

from pathlib import Path

import pytest

from kdehpd.experiments.runner import fingerprint
from kdehpd.experiments.runner.fingerprint import trace_code
from kdehpd.experiments.runner.sources import read_source
from kdehpd.experiments.runner.trial import run_trial

RUN = "study=symmetric", "replicates=2", "methods=[mine]", "+method.mine._target_=own_methods.Mine"
CODE = 'def width(level):\n    """Old."""\n    return level * 2 + 1\n'


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ('"""Old."""', '"""New."""', True),
        ('    """Old."""\n', "", True),
        ("+ 1", "+ 1  # why", True),
        ("level * 2 + 1", "(\n        (level*2) + 1\n    )", True),
        ("+ 1", "+ 2", False),
        ("+ 1", "+ 1.0", False),
        ("+ 1", "+ True", False),
        ("+ 1", "- 1", False),
        ("2 + 1", "(2 + 1)", False),
    ],
)
def test_code_hash_ignores_comments_docstrings_and_formatting(tmp_path, old, new, is_same):
    hashes = set()
    for text in (CODE, CODE.replace(old, new)):
        (tmp_path / "own.py").write_text(text)
        hashes.add(read_source("own", tmp_path / "own.py")[0].code_hash)
    assert (len(hashes) == 1) == is_same


def test_docstring_and_label_changes_keep_stored_trials(kdehpd, write_file):
    kdehpd(*RUN)
    write_file("own_methods.py", '"""My methods."""\n' + Path("own_methods.py").read_text())
    assert "0 trials to compute" in kdehpd(*RUN, "+method.mine.meta.label=Best").out


def test_fingerprint_excludes_plotting_progress_and_report_code():
    code = trace_code({"_target_": "kdehpd.KDEHPDRegressor"}, run_trial.__module__)
    assert {"kdehpd._estimators._kdehpd", "kdehpd.experiments.runner.metrics"} <= set(code.sources)
    words = "plot", "progress", "persistence", ".report", ".analysis"
    assert [name for name in code.sources if any(word in name for word in words)] == []
    assert not {"matplotlib", "rich"} & set(code.versions)


@pytest.mark.parametrize(("method", "package"), [("mapie_split", "mapie"), ("crepes", "crepes")])
def test_package_upgrade_invalidates_trials(kdehpd, monkeypatch, method, package):
    pytest.importorskip(package)
    run = "study=symmetric", "replicates=1", "study.n_train=40", f"methods=[{method},normal]"
    kdehpd(*run)
    version = fingerprint._get_version
    upgraded = {package: "99", "matplotlib": "99"}
    monkeypatch.setattr(
        fingerprint, "_get_version", lambda name: upgraded.get(name) or version(name)
    )
    assert "1 trials to compute, 1 stored" in kdehpd(*run).out


def test_dynamically_imported_module_enters_the_fingerprint(kdehpd, write_file):
    source = Path("own_methods.py").read_text()
    write_file(
        "own_methods.py", f"import importlib\nimportlib.import_module('own_width')\n{source}"
    )
    for width in (1, 20):
        write_file("own_width.py", f"WIDTH = {width}")
        assert "2 trials to compute" in kdehpd(*RUN).out
