"""Methods in R, on a real R."""

import os
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from kdehpd.experiments import RMethod, load_results

needs_r = pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")

SCRIPT = """
cat(Sys.getpid(), "\\n", file = "started.txt", append = TRUE)
calls <- 0
fit <- function(X, y, fault = "none") {
  calls <<- calls + 1
  print("Größe"); cat("no end of line")
  if (runif(1) < 0.5) switch(fault,
    stop = stop("kein Glück"), quit = { message("Bye"); quit(status = 3) },
    warn = warning("take care"), hang = { cat(Sys.getpid(), file = "hung.txt"); repeat NULL })
  lm(y ~ ., cbind(X, y))
}
conformalize <- function(model, X, y, confidence_level, jitter = 0) {
  scores <- c(sort(abs(y - predict(model, X))), Inf)
  radius <- scores[ceiling(length(scores) * confidence_level)]
  list(model = model, radius = radius * calls + jitter * runif(1))
}
predict_set <- function(calibrated, X) {
  centres <- predict(calibrated$model, X)
  cbind(centres - calibrated$radius, centres + calibrated$radius)
}
"""
RUN = (
    *("study=symmetric", "replicates=8", "methods=[r]"),
    *("+method.r._target_=kdehpd.experiments.RMethod", "+method.r.script=mine.R"),
)


@pytest.fixture(autouse=True)
def _script(write_file):
    write_file("mine.R", SCRIPT)


def returning(write, sets, X=None, **keys):
    steps = "fit <- function(X, y, ...) list(X = X, keys = list(...))\n"
    steps += "conformalize <- function(m, X, y) m\n"
    write("given.R", f"{steps}predict_set <- function(m, X) {sets}")
    X = np.zeros((3, 1)) if X is None else X
    return RMethod("given.R", **keys).fit(X, [0, 0, 0]).conformalize(X, [0, 0, 0]).predict_set(X)


def has_ended(pid):
    deadline = time.monotonic() + 20
    while psutil.pid_exists(pid) and time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return not psutil.pid_exists(pid)


@needs_r
def test_the_sets_are_those_of_the_same_method_in_python():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(210, 2)), rng.normal(size=210)
    model = RMethod("mine.R", confidence_level=0.8).fit(X[:100], y[:100])
    sets = model.conformalize(X[100:200], y[100:200]).predict_set(X[200:])
    design = np.column_stack([np.ones(210), X])
    centres = design @ np.linalg.lstsq(design[:100], y[:100])[0]
    radius = np.sort(np.abs(y - centres)[100:200])[80]
    np.testing.assert_allclose(sets.hull(), centres[200:, None] + [-radius, radius], rtol=1e-10)


@needs_r
def test_trials_are_seeded_apart_and_r_starts_once_in_each_worker(
    kdehpd, start_process, load_trials
):
    run = *RUN, "+method.r.jitter=1", "replicates=30"
    assert start_process(*run, "n_jobs=2", "report=false", "out=pool").wait() == 0
    assert len(Path("started.txt").read_text().split()) <= 3  # the command's own checks the script
    assert all(has_ended(int(pid)) for pid in Path("started.txt").read_text().split())
    assert kdehpd(*run).status == 0
    pd.testing.assert_frame_equal(load_trials(), load_trials("pool"), check_exact=True)
    kdehpd(*run, "+method.r.jitter=0", "out=plain")
    assert (load_trials()["size"] - load_trials("plain")["size"]).round(9).nunique() == 30


@needs_r
@pytest.mark.parametrize(
    ("fault", "message"),
    [("stop", "RError: kein Glück (in fit)"), ("quit", "RError: R has ended.")],
)
def test_an_error_fails_its_trial_with_rs_message(kdehpd, load_trials, fault, message):
    done = kdehpd(*RUN, f"+method.r.fault={fault}")
    failed = load_trials()["error"].notna()
    assert (done.status, 0 < failed.sum() < 8) == (1, True)
    assert message in done.err
    assert "R: take care" in kdehpd(*RUN, "+method.r.fault=warn", "out=sound").err
    assert load_trials()["size"][~failed].equals(load_trials("sound")["size"][~failed])


@needs_r
@pytest.mark.faults
def test_a_stuck_r_ends_with_its_trial_or_with_the_command(start_process):
    hang = *RUN, "+method.r.fault=hang", "replicates=3", "report=false", "n_jobs=1"
    assert start_process(*hang, "row_timeout=3", "out=out").wait(timeout=120) == 1
    assert load_results("out")["error"].dropna().str.contains("row_timeout").all()
    assert has_ended(int(Path("hung.txt").read_text()))
    Path("hung.txt").unlink()
    process = start_process(*hang, "out=killed")
    while not (Path("hung.txt").exists() and Path("hung.txt").read_text()):
        assert process.poll() is None
        time.sleep(0.05)
    process.kill()
    assert has_ended(int(Path("hung.txt").read_text()))


@needs_r
@pytest.mark.parametrize(
    "loading",
    ['source(file.path(".", "helper.R"), local = TRUE)', 'later <- function() source("helper.R")'],
)
def test_an_edit_of_the_script_or_of_one_that_it_sources_computes_the_trials_anew(
    kdehpd, write_file, loading
):
    write_file("mine.R", f"{loading}\n{SCRIPT}")
    for helper, count in [("a <- 1", "8"), ("a <- 1", "0"), ("a <- 2", "8")]:
        write_file("helper.R", helper)
        assert kdehpd(*RUN).out.split()[0] == count
    write_file("mine.R", f"{loading}\n{SCRIPT}\nb <- 1")
    assert kdehpd(*RUN).out.split()[0] == "8"
    kdehpd("--bundle", "out", defaults=())
    assert Path("out/bundle/helper.R").read_text() == "a <- 2"


@needs_r
@pytest.mark.parametrize(
    ("script", "argument", "advice"),
    [
        ("fit <- function(X, y {", "seed=0", "mine.R:1:22: unexpected"),
        ('source("lost.R")', "seed=0", "lost.R"),
        ("library(nosuchpackage)", "seed=0", "nosuchpackage"),
        ("fit <- function(X, y) 1", "seed=0", "conformalize(model, X, y) and predict_set"),
        (SCRIPT, "+method.r.jiter=1", "Did you mean jitter?"),
        (SCRIPT, "+method.r.script=other.R", "Cannot find the R script other.R"),
        (SCRIPT, "+method.r.script=null", "+method.r.script=FILE.R"),
    ],
)
def test_a_wrong_script_stops_before_any_work(kdehpd, write_file, script, argument, advice):
    write_file("mine.R", script)
    done = kdehpd(*RUN, argument)
    assert (done.status, len(done.err.splitlines())) == (2, 1)
    assert advice in done.err
    assert not Path("out").exists()


@needs_r
def test_unions_empty_sets_and_infinite_ends_come_back_exactly(write_file):
    sets = returning(write_file, "list(rbind(c(3, 4), c(0, 1 / 3)), NULL, c(-Inf, Inf))")
    assert [each.tolist() for each in sets] == [[[0, 1 / 3], [3, 4]], [], [[-np.inf, np.inf]]]
    assert returning(write_file, "list(upper = 4:6, lower = 1:3)").hull()[2].tolist() == [3, 6]
    for wrong in ("cbind(1:3, 2, 3)", "1:3", "cbind(c(1, NA, 3), 4)", "NULL"):
        with pytest.raises(RuntimeError, match="predict_set"):
            returning(write_file, wrong)


@needs_r
def test_a_frame_keeps_its_names_factors_and_gaps_and_keys_their_types(write_file):
    X = pd.DataFrame({"a b": [0.1, np.nan, 3], "Größe": ["x", None, 'y"']})
    checks = """{
        stopifnot(identical(names(X), c("a b", "Gr\\u00f6\\u00dfe")))
        stopifnot(identical(X[[1]], c(0.1, NA, 3)))
        stopifnot(identical(X[[2]], factor(c("x", NA, 'y"'))))
        keys <- list(on = TRUE, at = c(1, 2.5), by = list(to = "a", no = NULL))
        stopifnot(identical(m$keys, keys))
        cbind(1:3, 4)
    }"""
    assert (
        len(returning(write_file, checks, X, on=True, at=[1, 2.5], by={"to": "a", "no": None})) == 3
    )


def test_without_r_the_error_says_how_to_get_it(kdehpd, monkeypatch, write_file):
    write_file("mine.R", "# never loaded before")
    monkeypatch.setitem(os.environ, "PATH", "")
    done = kdehpd(*RUN)
    assert (done.status, "needs Rscript on the PATH" in done.err) == (2, True)


@needs_r
def test_the_manuals_script_covers_and_is_repeated_by_its_bundle(
    kdehpd, write_file, start_process, working_directory
):
    page = (Path(__file__).parents[2] / "docs/studies.md").read_text("utf-8")
    write_file("elsewhere/mine.R", re.search(r"```r\n(.*?)```", page, re.DOTALL)[1])
    assert kdehpd(*RUN, f"+method.r.script={working_directory}/elsewhere/mine.R").status == 0
    assert load_results("out")["true_coverage"].mean() == pytest.approx(0.9, abs=0.02)
    kdehpd("--bundle", "out", defaults=())
    shutil.rmtree("elsewhere")
    assert "The methods in R ran with R 4." in Path("out/bundle/README.md").read_text()
    out, _ = start_process(
        "suite=rerun", "n_jobs=1", "report=false", cwd="out/bundle"
    ).communicate()
    assert "agree with the first run's" in out
