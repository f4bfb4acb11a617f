"""The studies, methods and report behind ``make calibration``."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdehpd import PredictionSets
from kdehpd.experiments import load_results
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.datasets.shifted import ShiftedSimulation
from kdehpd.experiments.datasets.streams import ChangingSimulation
from kdehpd.experiments.runner.plan import plan_jobs
from kdehpd.experiments.runner.streams import compute_stream_metrics, predict_stream

NORMAL = {"n_train": 4000, "n_cal": 10, "n_test": 4000, "error": {"distribution": "norm"}}
SUITE = """
sections: [parts]
parts:
  few_rows:
    - study=symmetric
    - methods=[signed,kde_hpd_cross]
    - method.kde_hpd_cross.method._target_=kdehpd.baselines.SignedInterval
    - study.n_train=30
    - study.n_cal=20
    - replicates=3
  shift: [study=tilted, study.n_train=200, study.n_test=200, replicates=1]
  streams:
    - study=noise_jump
    - study.batch_size=50
    - methods=[signed,kde_hpd_online]
    - method.kde_hpd_online.meta.built_on=signed
    - replicates=1
  drift: [study=noise_jump, "study.after.scale=1,4", "methods=[signed,normal]", replicates=3]
  diagnostics:
    - study=bowtie
    - study.n_test=2000
    - study.diagnostics=true
    - methods=[normal]
    - replicates=1
"""


def test_only_the_test_rows_are_shifted():
    study = ShiftedSimulation("x", x_range=[0, 1], mean="9 * x", **NORMAL)
    draw = study.draw(np.random.default_rng(0))
    assert draw.train.X.mean() == pytest.approx(1 / 2, abs=0.015)
    assert draw.test.X.mean() == pytest.approx(2 / 3, abs=0.015)
    assert (draw.test.y - 9 * draw.test.X[:, 0]).std() == pytest.approx(1, abs=0.04)


def test_the_law_changes_at_the_stated_row():
    draw = ChangingSimulation(1, 7, {"mean": 100}, **NORMAL).draw(np.random.default_rng(0))
    assert (draw.test.y > 50).tolist() == [False] * 7 + [True] * 3993
    assert draw.cal.y.max() < 50


def test_a_method_sees_no_response_before_it_gives_the_set():
    class LastSeen:
        last = -1.0

        def predict_set(self, X):
            return PredictionSets.from_bounds(*np.full((2, len(X)), self.last))

        def update(self, X, y, sets):
            self.last = y[-1]

    sets = predict_stream(LastSeen(), np.zeros((7, 1)), np.arange(7.0), batch_size=3)
    assert sets.hull()[:, 0].tolist() == [-1, -1, -1, 2, 2, 2, 5]


def test_metrics_of_a_stream():
    y, upper = np.zeros(1000), np.append(np.full(990, 2.0), np.full(10, np.inf))
    y[300:400] = 9
    sets = PredictionSets.from_bounds(np.zeros(1000), upper)
    expected = {"unbounded": 0.01, "worst_stretch_coverage": 0.8, "bounded_size": 2}
    assert compute_stream_metrics(None, None, y, sets, None) == pytest.approx(expected)


def test_suite_parts_get_separate_tables(kdehpd, write_file):
    write_file("conf/suite/mine.yaml", SUITE)
    finished = kdehpd("--config-dir", "conf", "suite=mine", "report=true")
    assert finished.status == 0, finished.err

    def read_estimates(part):
        return pd.read_csv(f"out/tables/part_{part}.csv", index_col="metric")

    sizes = load_results("out").query("study == 'symmetric'").groupby("method")["size"].mean()
    ratio = pd.read_csv("out/tables/part_few_rows_ratios.csv")["kde_hpd_cross"].item()
    assert ratio == pytest.approx(sizes["kde_hpd_cross"] / sizes["signed"])
    shift = read_estimates("shift").loc["true_coverage"]
    assert shift["kde_hpd_exact"] < 0.82
    assert shift[["kde_hpd_true_weights", "kde_hpd_learnt_weights"]].min() > 0.85
    streams = read_estimates("streams").loc["coverage"]
    assert streams["signed"] < 0.6
    assert streams["kde_hpd_online"] == pytest.approx(0.9, abs=0.01)
    alarms = read_estimates("drift").loc["drift_alarm"]
    assert alarms["signed"].tolist() == [0, 1]
    assert alarms["normal"].isna().all()  # it has no p-values to test
    assert load_results("out").query("method == 'signed'")["drift_alarm_row"].min() >= 1000
    gaps = read_estimates("diagnostics")["normal"]
    assert gaps["estimated_gap"] == pytest.approx(gaps["conditional_gap"], abs=0.025)
    figures = {path.stem for path in Path("out/figures").glob("*.png")}
    assert figures == {"part_streams_coverage", "part_drift_coverage"}


def test_a_store_whose_section_is_named_calibration_redraws_as_parts(kdehpd, write_file):
    write_file("suite/mine.yaml", "{sections: [parts], parts: {only: [study=student]}}")
    assert kdehpd("suite=mine", "methods=[normal]", "replicates=2", "report=true").status == 0
    expected = Path("out/report.md").read_text()
    manifest_path = Path("out/store/manifest.json")
    manifest = json.loads(manifest_path.read_text())
    manifest_path.write_text(json.dumps(manifest | {"sections": ["calibration"]}))
    Path("out/report.md").unlink()
    assert kdehpd("--redraw", "out", defaults=()).status == 0
    assert Path("out/report.md").read_text() == expected


def test_mapie_follows_a_stream_around_the_same_fit(kdehpd):
    pytest.importorskip("mapie")
    built_on = "methods=[signed,mapie_aci]", "method.mapie_aci.meta.built_on=signed"
    stream = "study=noise_jump", "study.change_at=0", "study.n_test=400", "study.n_cal=50"
    assert kdehpd(*stream, *built_on, "replicates=1").status == 0
    coverage = load_results("out").set_index("method")["coverage"]
    assert coverage["signed"] < 0.5 < 0.85 < coverage["mapie_aci"]


@pytest.mark.parametrize(("n_test", "expected"), [(999, False), (1000, True)])
def test_a_table_with_enough_test_rows_is_diagnosed(kdehpd, working_directory, n_test, expected):
    pd.DataFrame(np.random.default_rng(0).normal(size=(1200, 2)), columns=["a", "b"]).to_csv(
        working_directory / "rows.csv", index=False
    )
    study = "study=file", "study.path=rows.csv", "study.target=b", f"study.n_test={n_test}"
    assert kdehpd(*study, "methods=[signed]", "replicates=1").status == 0
    assert ({"estimated_gap", "worst_slab_coverage"} <= set(load_results("out"))) is expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study=tilted", "study.keep=x"], "study.keep is a probability"),
        (["study=tilted", "study.keep=0"], "study.keep is a probability"),
        (["study=noise_jump", "+study.after.n_test=5"], "study.after may hold"),
        (["study=noise_jump", "study.batch_size=0"], "study.batch_size"),
        (["study=bimodal", "study.diagnostics=true"], "at least 100 test rows"),
        (["study=bimodal", "study.diagnostics=often"], "true, false or null"),
    ],
)
def test_mistakes_are_refused_before_any_work(kdehpd, arguments, message):
    finished = kdehpd(*arguments, "methods=[signed]")
    assert finished.status == 2
    assert message in finished.err


def test_bike_is_in_time_order(real_data):
    jobs, _ = plan_jobs(read_request(["study=bike_stream", "methods=[signed]"], False).jobs)
    draw = jobs[0].setting.study.draw(None)
    X = pd.concat([draw.train.X, draw.cal.X, draw.test.X])
    assert len(X) == 10886
    assert (12 * X["year"] + X["month"]).is_monotonic_increasing
