"""A bundle, copied alone to an empty folder and run there by another process."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

KNOWN_DISTRIBUTION = """
import my_constants

def draw(n_rows, rng, slope):
    X = rng.normal(size=(n_rows, 1))
    return X, slope * X[:, 0] + my_constants.NOISE * rng.normal(size=n_rows)
"""


@pytest.fixture
def rerun(start_process, tmp_path_factory):
    """Copy out/bundle away, let a function change the copy, and repeat the run there."""

    def run(change=lambda copy: None):
        copy = shutil.copytree("out/bundle", tmp_path_factory.mktemp("referee") / "bundle")
        change(copy)
        process = start_process("suite=rerun", "n_jobs=1", "report=false", "out=again", cwd=copy)
        out, err = process.communicate()
        return process.returncode, out + err

    return run


def test_custom_study_reproduces_and_a_modified_one_is_detected(kdehpd, write_file, rerun):
    write_file("code/my_laws.py", KNOWN_DISTRIBUTION)
    write_file("code/my_constants.py", "NOISE = 1")
    write_file("code/my_metrics.py", "def top(sets): return sets.hull()[:, 1]")
    write_file("code/metric/top.yaml", "_target_: my_metrics.top")
    write_file("code/method/mine.yaml", "_target_: own_methods.Mine")
    write_file("code/method/secret.yaml", "_target_: unpublished.Idea")
    write_file(
        "code/study/sloped.yaml", "defaults: [function, _self_]\nsample: {_target_: my_laws.draw}"
    )
    run = "-m", "--config-dir", "code", "study=sloped", "+study.sample.slope=range(1,3)", "seed=3"
    more = "methods=[mine,normal]", "metrics=[top]", "+precision.size=0.05", "replicates=30"
    assert kdehpd(*run, *more, "study.title='A, B'").status == 0
    write_file("code/my_constants.py", "NOISE = 2")  # after the run, so not in its bundle
    assert kdehpd("--bundle", "out", defaults=()).status == 0
    files = {path.relative_to("out/bundle").as_posix() for path in Path("out/bundle").rglob("*.*")}
    assert files == {
        *("README.md", "requirements.txt", "suite/rerun.yaml", "first_run/summary.csv"),
        *("my_laws.py", "my_constants.py", "my_metrics.py", "own_methods.py"),
        *("metric/top.yaml", "method/mine.yaml", "study/sloped.yaml"),
    }
    pins = Path("out/bundle/requirements.txt").read_text()
    assert f"numpy=={np.__version__}" in pins
    assert "kdehpd" not in pins
    status, said = rerun()
    assert (status, "All 20 figures but the times" in said) == (0, True)
    status, said = rerun(lambda copy: (copy / "my_constants.py").write_text("NOISE = 1.000001"))
    assert (status, "of 20 figures differ from the first run's" in said) == (3, True)


def test_bundle_identifies_data_by_checksum_and_stores_no_local_path(
    kdehpd, working_directory, rerun
):
    pd.DataFrame(np.random.default_rng(0).normal(size=(99, 2)), columns=["x", "y"]).to_csv(
        "my data.csv", index=False
    )
    file = "study=file", f"study.path={working_directory / 'my data.csv'}", "study.target=y"
    kdehpd(*file, "methods=[normal]", "replicates=3", f"out={working_directory / 'out'}")
    kdehpd("--bundle", "out", defaults=())
    texts = [path.read_text() for path in Path("out/bundle").rglob("*.*")]
    assert not [text for text in texts if working_directory.name in text]
    assert not list(Path("out/bundle").glob("*.csv"))
    status, said = rerun()
    assert (status, "Put the data file my data.csv here" in said) == (2, True)
    status, said = rerun(lambda copy: (copy / "my data.csv").write_text("x,y"))
    assert (status, "is not the file of the first run" in said) == (2, True)
    assert rerun(lambda copy: shutil.copy("my data.csv", copy))[0] == 0


def test_nothing_is_lost_or_made_up(kdehpd, write_file):
    kdehpd("study=symmetric", "methods=[normal]", "replicates=2")
    write_file("out/bundle/notes.txt", "the user's own")
    assert "not written by kdehpd" in kdehpd("--bundle", "out", defaults=()).err
    shutil.move("out/bundle", "aside")
    kdehpd("--bundle", "out", defaults=())
    shutil.move("aside/notes.txt", "out/bundle")
    assert kdehpd("--bundle", "out", defaults=()).status == 0
    assert len(list(Path("out/store/earlier").rglob("notes.txt"))) == 1

    log = Path("out/store/rows.jsonl")
    log.write_text(log.read_text().splitlines()[0])
    assert "unfinished" in kdehpd("--bundle", "out", defaults=()).err
    manifest = Path("out/store/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"origin": None}))
    assert "Repeat the run's command" in kdehpd("--bundle", "out", defaults=()).err


def test_a_stored_run_with_study_predict_is_bundled_without_it(kdehpd):
    kdehpd("study=symmetric", "methods=[normal]", "replicates=2")
    manifest = json.loads((path := Path("out/store/manifest.json")).read_text())
    manifest["origin"]["parts"][""].append("study.predict=new.csv")
    path.write_text(json.dumps(manifest))
    assert kdehpd("--bundle", "out", defaults=()).status == 0
    assert "study.predict" not in Path("out/bundle/suite/rerun.yaml").read_text()


def test_a_path_that_only_the_author_has_is_pointed_out(kdehpd, write_file, working_directory):
    write_file(
        "my_laws.py", "def draw(n, rng, path): return rng.normal(size=n), rng.normal(size=n) / 2"
    )
    run = (
        "study=function",
        "+study.sample._target_=my_laws.draw",
        "methods=[normal]",
        "replicates=2",
    )
    for path, warns in [("data/x.csv", False), (working_directory / "x.csv", True)]:
        kdehpd(*run, f"+study.sample.path={path}")
        assert (f"names {path}" in kdehpd("--bundle", "out", defaults=()).err) == warns
