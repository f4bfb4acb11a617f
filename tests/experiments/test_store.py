import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from kdehpd.experiments import load_results
from kdehpd.experiments.runner.fingerprint import trace_code
from kdehpd.experiments.store import FORMAT_VERSION

MINE = "+method.mine._target_=own_methods.Mine"
RUN = "study=symmetric", "replicates=3", "methods=[mine]", MINE
STORED = Path(__file__).parent / "stored"


def test_more_replicates_or_methods_cost_only_the_new_trials(kdehpd, load_trials):
    kdehpd(*RUN)
    first = load_results("out")
    more = *RUN, "replicates=5", "methods=[mine,normal]"
    assert "7 trials to compute, 3 stored" in kdehpd(*more).out
    pd.testing.assert_frame_equal(load_results("out")[:3], first)
    kdehpd(*more, "out=unbroken")
    pd.testing.assert_frame_equal(load_trials(), load_trials("unbroken"))


@pytest.mark.parametrize(
    "change", ["seed=1", "confidence_level=0.8", "study.n_test=9", "+method.mine.widen=2"]
)
def test_trials_of_other_settings_are_neither_used_nor_lost(kdehpd, change):
    kdehpd(*RUN)
    first = load_results("out")
    done = kdehpd(*RUN, change)
    assert "3 trials to compute, 0 stored" in done.out
    assert "3 stored trials are from other settings" in done.out
    assert len(load_results("out")) == 3
    assert load_results("out", all_rows=True)["fingerprint"].value_counts().tolist() == [3, 3]
    assert "0 trials to compute" in kdehpd(*RUN).out
    pd.testing.assert_frame_equal(load_results("out"), first)


def test_trials_of_other_code_are_not_used_even_if_only_an_import_changed(kdehpd, write_file):
    source = Path("own_methods.py").read_text()
    write_file("own_methods.py", f"import own_constants\n{source}")
    write_file("own_constants.py", "WIDTH = 1")
    kdehpd(*RUN, "methods=[mine,normal]")
    write_file("own_constants.py", "WIDTH = 2")
    assert "3 trials to compute, 3 stored" in kdehpd(*RUN, "methods=[mine,normal]").out
    del sys.modules["own_constants"]


def test_a_package_counts_as_its_modules_code(kdehpd, write_file):
    write_file("own_package/methods.py", Path("own_methods.py").read_text())
    for setting in ("A = 1", "A = 2"):
        write_file("own_package/__init__.py", setting)
        done = kdehpd(*RUN, "+method.mine._target_=own_package.methods.Mine")
        assert "3 trials to compute" in done.out
    del sys.modules["own_package"], sys.modules["own_package.methods"]


def test_code_that_is_edited_before_a_worker_loads_it_stops_the_run(kdehpd, write_file):
    write_file("own_late.py", "WIDTH = 1")
    write_file(
        "own_methods.py",
        Path("own_methods.py").read_text()
        + """
class Edited(Mine):
    def fit(self, X, y):
        with open("own_late.py", "w") as file:
            file.write("WIDTH = 10")
        import own_late
        super().fit(X, y)
""",
    )
    done = kdehpd(*RUN, "+method.mine._target_=own_methods.Edited")
    assert "own_late.py changed during the run" in done.err
    assert load_results("out").empty
    del sys.modules["own_late"]


def test_a_methods_code_is_what_it_imports():
    code = trace_code({"_target_": "kdehpd.baselines.CQR"})
    assert {
        "kdehpd.baselines.cqr",
        "kdehpd._estimators._base",
        "kdehpd._calibration._ranks",
    } <= set(code.sources)
    assert "kdehpd.baselines.dcp" not in code.sources
    assert {"numpy", "sklearn", "quantile_forest"} <= set(code.versions)


def test_a_line_cut_short_is_computed_again(kdehpd, load_trials):
    kdehpd(*RUN)
    whole, log = load_trials(), Path("out/store/rows.jsonl")
    log.write_bytes(log.read_bytes()[:-20])
    assert len(load_results("out")) == 2
    assert "1 trials to compute" in kdehpd(*RUN).out
    pd.testing.assert_frame_equal(load_trials(), whole)


@pytest.mark.parametrize(
    "damage",
    [
        *({field: ...} for field in ("error", "settings", "study", "seed")),
        *({"metrics": {}}, {"metrics": []}, {"error": 5}, {"warnings": []}, {"picture": 1}),
    ],
)
def test_a_line_that_is_json_but_no_trial_is_computed_again(kdehpd, load_trials, damage):
    kdehpd(*RUN)
    whole, log = load_trials(), Path("out/store/rows.jsonl")
    *lines, last = log.read_text().splitlines()
    row = {key: value for key, value in (json.loads(last) | damage).items() if value is not ...}
    log.write_text("\n".join([*lines, json.dumps(row), "[]", "3", ""]))
    assert len(load_results("out", all_rows=True)) == 2
    assert "1 trials to compute" in kdehpd(*RUN).out
    pd.testing.assert_frame_equal(load_trials(), whole)


def test_the_store_is_strict_json(kdehpd):
    kdehpd("study=symmetric", "study.n_cal=8", "methods=[kde_hpd_exact]", "replicates=2")
    texts = Path("out/store/rows.jsonl").read_text().splitlines()
    rows = [json.loads(text, parse_constant=pytest.fail) for text in texts]
    assert [row["metrics"]["size"] for row in rows] == ["inf", "inf"]


def test_a_newer_format_is_refused_and_left_alone(kdehpd):
    kdehpd(*RUN)
    manifest = Path("out/store/manifest.json")
    manifest.write_text(newer := json.dumps({"format": FORMAT_VERSION + 1}))
    done = kdehpd(*RUN)
    assert (done.status, manifest.read_text()) == (2, newer)
    assert "upgrade kdehpd" in done.err
    with pytest.raises(ValueError, match="upgrade kdehpd"):
        load_results("out")


def test_redrawing_needs_neither_the_methods_nor_the_old_files(kdehpd):
    kdehpd(*RUN, "report=true")
    drawn = {p: p.read_bytes() for p in Path("out").rglob("*.*") if "store" not in p.parts}
    assert Path("out/figures/regions_symmetric.pdf") in drawn
    for path in [*drawn, Path("own_methods.py")]:
        path.unlink()
    del sys.modules["own_methods"]
    assert kdehpd("--redraw", "out", defaults=()).status == 0
    assert {path: path.read_bytes() for path in drawn} == drawn


def test_what_an_earlier_command_drew_does_not_pass_for_current(kdehpd):
    kdehpd(*RUN, "methods=[kde_hpd]")
    Path("out/notes.txt").write_text("the user's own")
    assert Path("out/replication.csv").exists()
    kdehpd(*RUN, "study.n_cal=50")
    assert {path.name for path in Path("out").iterdir()} == {"store", "summary.csv", "notes.txt"}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_of_every_released_format_opens_whole(kdehpd, version):
    """Never regenerate these folders: they stand for users' stored results."""
    shutil.copytree(STORED / f"format{version}", "out")
    expected = pd.read_csv("out/summary.csv")
    rows = load_results("out")
    assert len(rows) == len(Path("out/store/rows.jsonl").read_text().splitlines())
    assert kdehpd("--redraw", "out", defaults=()).status == 1  # it holds failed trials too
    summary = pd.read_csv("out/summary.csv")[list(expected)]
    for table in (summary, expected):  # the stored summary gave a median the error of a mean
        table.loc[table["metric"] == "median_size", "se"] = None
    pd.testing.assert_frame_equal(summary, expected)
    assert len(list(Path("out/figures").glob("*.png"))) >= 2
