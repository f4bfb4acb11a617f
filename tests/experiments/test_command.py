import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import kdehpd as library
from kdehpd.experiments import load_results
from kdehpd.experiments.config.catalogue import config_names
from kdehpd.experiments.store import Store

MINE = "+method.mine._target_=own_methods.Mine"
QUICK = "study=symmetric", "replicates=4", "methods=[kde_hpd]"


def test_summary_is_the_mean_of_the_trials(kdehpd):
    assert kdehpd("study=bimodal", "replicates=6", "methods=[kde_hpd,oracle]").status == 0
    rows, summary = load_results("out"), pd.read_csv("out/summary.csv")
    assert list(summary) == [
        *("study", "method", "metric", "value", "se", "replicates", "failed"),
        *("confidence_level", "n_train", "n_cal"),
    ]
    ours = rows[rows["method"] == "kde_hpd"]
    assert ours["replicate"].tolist() == list(range(6))
    assert ours["size"].nunique() == 6
    line = summary.set_index(["method", "metric"]).loc
    assert line["kde_hpd", "size"]["value"] == pytest.approx(ours["size"].mean())
    assert line["kde_hpd", "size"]["se"] == pytest.approx(ours["size"].std() / 6**0.5)
    assert line["kde_hpd", "median_size"]["value"] == pytest.approx(ours["median_size"].median())
    assert line["oracle", "size"]["value"] == pytest.approx(6.579, abs=1e-3)


def test_numbers_depend_on_neither_workers_nor_other_methods(kdehpd, load_trials):
    study = "study=bowtie", "replicates=3", "study.n_train=60", MINE
    parallel = kdehpd(*study, "methods=[mine,kde_hpd]", "n_jobs=2", "out=pool", "report=true")
    scribbler = "+method.bad._target_=own_methods.Mine", "+method.bad.fault=scribble"
    kdehpd(*study, *scribbler, "methods=[bad,mine,kde_hpd]")
    kdehpd(*study, "methods=[mine]", "seed=1", "out=other")
    assert parallel.status == 0
    alone = load_trials().query("method != 'bad'").reset_index(drop=True)
    pd.testing.assert_frame_equal(load_trials("pool"), alone, check_exact=True)
    assert not set(load_trials("other")["size"]) & set(alone["size"])
    drawn_by_workers = {path: path.read_bytes() for path in Path("pool/figures").iterdir()}
    kdehpd("--redraw", "pool", defaults=())
    assert len(drawn_by_workers) == 4
    assert drawn_by_workers == {path: path.read_bytes() for path in drawn_by_workers}


def test_a_sweep_goes_into_one_summary_and_shares_unaffected_trials(kdehpd):
    sweep = (
        "study=symmetric,skewed",
        "study.n_cal=50,100",
        "method.kde_hpd_exact.bandwidth=0.1,paper",
    )
    done = kdehpd("-m", *sweep, "methods=[kde_hpd_exact,normal]", "replicates=2")
    assert "24 trials to compute" in done.out
    sizes = pd.read_csv("out/summary.csv").query("metric == 'size'")
    assert len(sizes) == 16
    assert set(sizes["n_cal"]) == {50, 100}
    assert set(sizes["method.kde_hpd_exact.bandwidth"]) == {"0.1", "paper"}
    assert sizes.groupby("method")["value"].nunique().to_dict() == {"kde_hpd_exact": 8, "normal": 4}
    assert not Path("out/replication.csv").exists()


def test_a_range_of_levels_has_round_values_and_an_added_key_can_be_read(kdehpd):
    sweep = "confidence_level=range(0.6,0.85,0.1)", "+rows=40", "study.n_cal=${rows}"
    assert kdehpd("-m", *QUICK, *sweep).status == 0
    assert set(load_results("out")["confidence_level"]) == {0.6, 0.7, 0.8}


def test_settings_for_a_method_that_does_not_run_are_pointed_out(kdehpd):
    assert "mine is not among the methods" in kdehpd(*QUICK, MINE).err


def test_the_level_reaches_the_methods(kdehpd):
    kdehpd("study=symmetric", "replicates=5", "methods=[kde_hpd,oracle]", "confidence_level=0.5")
    assert load_results("out")["true_coverage"].between(0.42, 0.58).all()


def test_a_suite_can_be_narrowed_to_one_study(kdehpd):
    kdehpd("suite=paper", "study=skewed", "methods=[kde_hpd]", "replicates=2")
    assert load_results("out")["study"].tolist() == ["skewed"] * 2


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("study=bimodel", "Did you mean bimodal?"),
        ("methods=[kde_hdp]", "Did you mean kde_hpd"),
        ("methods=[]", "at least one method"),
        ("replicate=5", "Did you mean replicates"),
        ("study.ncal=5", "study.n_cal"),
        ("confidence_level=90", "use 0.9"),
        ("replicates=0", "1 or more"),
        ("replicates=many", "whole number"),
        ("seed=-1", "0 or more"),
        ("n_jobs=0", "number of workers"),
        ("study.n_cal=0", "study.n_cal must be"),
        ("study.n_cal=50,100", "Add -m"),
        ("-m out=a,b", "one value"),
        ("backend=slurm", "dask"),
        ("suite=papers", "Did you mean paper?"),
        ("study=file", "study.path"),
        ("study=file study.path=nowhere.csv study.target=y", "nowhere.csv"),
        ("study.calibrate_by_group=true", "needs groups"),
        ("out=own_methods.py/out", "Cannot write to"),
        ("methods=[mine] +method.mine._target_=nowhere.Mine", "current directory"),
        ("methods=[mine] +method.mine._target_=own_methods.Yours", "Yours"),
        ("methods=[mine] +method.mine._target_=fractions.Fraction", "has no fit"),
        (f"methods=[mine] {MINE} +method.mine.depth=3", "depth"),
        ("methods=[mine] +method.mine._target_=own_methods.Min", "Did you mean Mine?"),
        (f"methods=[mine] {MINE} +method.mine.meta=3", "meta.label"),
        ("n_cal=50", "Did you mean study.n_cal?"),
        ("+n_cal=50", "Did you mean study.n_cal?"),
        ("+study.models.maen=1", "Did you mean mean?"),
        ("method=cqr", "'methods=[NAME"),
        ("backend.address=somewhere", "backend=dask"),
        ("~seed", "cannot be removed"),
        ("-m seed=range(3,1)", "has no values"),
        ("-m seed=range(1,3,0)", "has no values"),
        ("out=", "out is empty"),
        ("bimodal", "KEY=VALUE"),
        ("--fast", "--help"),
        ("hydra.run.dir=x", "out=FOLDER"),
        ("-m study=glob(zz*)", "matches nothing"),
        ("+method.kde_hpd.kernel=gausian", "gausian"),
        ("+study.models.mean.fit_intercept=maybe", "fit_intercept"),
        (
            "study.models.mean={_target_:sklearn.ensemble.RandomForestRegressor,max_depth:-1}",
            "'max_depth' parameter",
        ),
        ("replicates=1000000000", "the limit is 2,000,000"),
        ("-m seed=range(1000000)", "1,000 combinations"),
        ("-m seed=range(100) study.n_cal=range(100,200)", "1,000 combinations"),
        ("-m seed=range(900) replicates=10000", "the limit is 2,000,000"),
        ("study.n_train=1000000000", "10,000,000"),
        ("++study.n_noise=1000000000", "1,000,000,001 columns"),
        ("n_jobs=100000", "the limit"),
    ],
)
def test_a_mistake_gets_advice_before_any_work(kdehpd, arguments, advice):
    done = kdehpd(*QUICK, *arguments.split())
    assert done.status == 2
    assert advice in done.err
    assert len(done.err.splitlines()) <= 2
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("file", "content", "advice"),
    [
        ("study/own.yaml", "title: Größe".encode("cp1252"), "UTF-8"),
        ("study/own.yaml", b"title: [", "own.yaml"),
        ("study/own.yaml", b"- a list", "config"),
        ("suite/own.yaml", "title: Größe".encode("utf-16"), "UTF-8"),
        ("suite/own.yaml", b"{sections: [study], parts: {a: [study=bowtie]}}", "mean studies?"),
        ("suite/own.yaml", b"{section: [], parts: {a: [study=bowtie]}}", "mean sections?"),
        ("suite/own.yaml", b"parts: {a: study=bowtie}", "each a list"),
    ],
)
def test_a_mistake_in_a_file_gets_one_line_before_any_work(kdehpd, file, content, advice):
    Path(file).parent.mkdir()
    Path(file).write_bytes(content)
    done = kdehpd(f"{Path(file).parent}=own", "methods=[normal]")
    assert (done.status, len(done.err.splitlines())) == (2, 1)
    assert advice in done.err
    assert not Path("out").exists()


def test_a_broken_file_that_is_not_used_spoils_no_advice(kdehpd, write_file):
    write_file("method/broken.yaml", "[")
    assert "Did you mean replicates" in kdehpd(*QUICK, "replicate=5").err
    assert "method.cqr.n_estimators" in kdehpd(*QUICK, "method.cqr.n_estimator=5").err


def test_one_value_may_replace_what_a_suite_sweeps(kdehpd):
    few = "study=skewed", "study.n_cal=250,500", "replicates=2", "methods=[kde_hpd]"
    assert kdehpd("-m", "suite=theory", "study.models.bandwidth=paper", *few).status == 0


def test_help_fits_a_screen_and_lists_everything(kdehpd):
    text = kdehpd("--help", defaults=()).out
    assert len(text.splitlines()) <= 32
    assert max(map(len, text.splitlines())) <= 80
    assert {*config_names("study"), *config_names("method")} <= set(re.findall(r"\w+", text))
    assert kdehpd("--version", defaults=()).out == f"kdehpd {library.__version__}\n"


def test_the_smoke_suite_has_every_packaged_study_and_method(kdehpd):
    jobs = list(yaml.safe_load_all(kdehpd("suite=smoke", "--cfg").out))
    assert {name for job in jobs for name in job["methods"]} == set(config_names("method"))
    assert (
        len({job["study"]["title"] for job in jobs}) == len(config_names("study")) - 2
    )  # file, function


@pytest.mark.usefixtures("real_data")
def test_the_papers_heights_are_spared_the_slow_diagnostics(kdehpd):
    kdehpd("study=nhanes_scaled", "methods=[normal]", "replicates=1")
    assert "coverage:male" in load_results("out")
    assert "estimated_gap" not in load_results("out")


def test_runs_without_out_get_folders_of_their_own(kdehpd):
    for _ in range(2):
        kdehpd(*QUICK, defaults=["n_jobs=1", "report=false"])
    assert [len(load_results(out)) for out in Path("outputs").iterdir()] == [4, 4]


def test_directories_named_like_config_keys_are_ignored(kdehpd, write_file):
    for name in ("out", "methods", "seed", "report"):
        write_file(f"{name}/1.yaml", "{}")
    assert kdehpd(*QUICK, "seed=1").status == 0


def test_a_users_config_may_not_hide_behind_a_packaged_one(kdehpd, write_file):
    write_file("study/symmetric.yaml", "error: {distribution: t, df: 3}")
    assert "rename it" in kdehpd(*QUICK).err


def test_the_examples_of_the_manual_run(kdehpd, write_file):
    page = (Path(__file__).parents[2] / "docs/studies.md").read_text("utf-8")
    files = re.findall(r"```\w+\n# (\S+\.(?:py|yaml))\n(.*?)```", page, re.DOTALL)
    assert len(files) == 5
    for name, text in files:
        write_file(name, text)
    own = "+method.mine._target_=my_methods.Mine", "methods=[mine,robust,oracle]"
    assert kdehpd("study=wavy", *own, "replicates=20").status == 0
    means = load_results("out").groupby("method")[["true_coverage", "size", "n_intervals"]].mean()
    np.testing.assert_allclose(means["true_coverage"], 0.9, atol=0.012)
    assert means["size"].idxmin() == "oracle"
    assert means.loc["oracle", "n_intervals"] == 2

    score = "+metric.score._target_=my_metrics.interval_score"
    assert kdehpd("study=three", "methods=[oracle]", score, "replicates=2").status == 0
    rows = load_results("out")
    np.testing.assert_allclose(rows["true_coverage"], 0.9, atol=1e-6)
    assert (rows["score"] > rows["size"]).all()


def test_a_run_notes_its_workers_and_its_whole_time_only_if_it_computes_trials(kdehpd):
    kdehpd(*QUICK)
    [run] = Store("out").manifest().runs
    assert run["workers"] == 1
    assert run["command_seconds"] >= run["seconds"]
    kdehpd(*QUICK)
    assert Store("out").manifest().runs == [run]
