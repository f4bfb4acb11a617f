"""What a command may remove or overwrite under ``out``."""

import shutil
from pathlib import Path

import pytest

from kdehpd.experiments.cli import resume
from kdehpd.experiments.report import outputs

RUN = "study=student", "replicates=2", "methods=[normal]"


@pytest.fixture(autouse=True)
def _blank_figures(monkeypatch):
    monkeypatch.setattr(outputs, "render", lambda picture: {"png": b"png", "pdf": b"pdf"})


def drawn():
    paths = [path for path in Path("out").rglob("*") if path.is_file()]
    paths = [path for path in paths if "store" not in path.parts]
    return {path.relative_to("out").as_posix(): path.read_bytes() for path in paths}


def test_the_same_command_without_a_report_keeps_the_report(kdehpd):
    kdehpd(*RUN, "report=true")
    before = drawn()
    assert {"report.html", "tables/student.tex", "figures/regions_student.png"} <= set(before)
    assert kdehpd(*RUN).status == 0
    assert drawn() == before


@pytest.mark.parametrize("change", ["replicates=1", "seed=1"])
def test_another_command_without_a_report_sets_it_aside(kdehpd, change):
    kdehpd(*RUN, "report=true")
    before = drawn()
    kdehpd(*RUN, change)
    assert set(drawn()) == {"summary.csv"}
    assert Path("out/store/earlier/report.html").read_bytes() == before["report.html"]


@pytest.mark.parametrize(
    "name", ["summary.csv", "replication.csv", "report.md", "tables/student.csv", "figures"]
)
def test_user_file_is_never_overwritten(kdehpd, write_file, name):
    write_file(f"out/{name}", "mine")
    done = kdehpd(*RUN, "report=true")
    assert done.status == 2
    assert "was not written by kdehpd" in done.err
    assert drawn() == {name: b"mine"}
    assert not Path("out/store").exists()


def test_a_users_file_beside_a_store_is_safe_too(kdehpd, write_file):
    kdehpd(*RUN)
    write_file("out/report.md", "mine")
    assert kdehpd(*RUN, "report=true").status == 2
    assert kdehpd("--redraw", "out", defaults=()).status == 2
    Path("out/report.md").rename("out/tables.txt")
    write_file("out/tables/student.csv", "my table")
    done = kdehpd(*RUN, "report=true")
    [kept] = Path("out/store/replaced").glob("*/*")
    assert (done.status, kept.read_text(), drawn()["tables.txt"]) == (0, "my table", b"mine")
    assert kept.parent.name in done.err


def test_our_output_is_known_without_its_store(kdehpd):
    kdehpd(*RUN, "report=true")
    before = set(drawn())
    shutil.rmtree("out/store")
    assert kdehpd(*RUN, "report=true").status == 0
    assert set(drawn()) == before


def test_a_command_that_dies_leaves_no_summary_of_another(kdehpd, write_file, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    kdehpd(*RUN, "report=true")
    write_file("out/notes.txt", "mine")
    monkeypatch.setattr(resume, "compute_trials", interrupt)
    assert kdehpd(*RUN, "seed=1").status == 130
    assert drawn() == {"notes.txt": b"mine"}
