"""A metric from the user's module."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments import load_results
from kdehpd.experiments.report import outputs
from kdehpd.experiments.store.metrics import COMMON_METRICS, OUR_METRICS

USER_METRICS = """
import numpy as np

def missed(y, sets, weight=1):
    return weight * ~sets.contains(y)

def length(sets):
    return sets.size.mean()

def overwrite_inputs(X, y, random_state, confidence_level):
    X[:], y[:] = 0, 0
    return confidence_level + random_state % 1000

def returns(value):
    return value

def fails(sets):
    return 1 / 0

def misnamed(y_true):
    return 0

def exact(X, sets, law):
    return law.probability(X, sets)

class Counts:
    def __init__(self, seen):
        self.seen = seen

    def __call__(self, y):
        self.seen.append(y)
        return len(self.seen)
"""
RUN = "study=student", "replicates=3", "methods=[normal,signed]"


@pytest.fixture(autouse=True)
def _write_metrics(write_file):
    write_file("own_metrics.py", USER_METRICS)


def make_overrides(name, function, **keys):
    config = {"_target_": f"own_metrics.{function}", **keys}
    return [f"+metric.{name}.{key}={value}" for key, value in config.items()]


def test_metrics_are_stored_and_summarised_without_changing_others(kdehpd, load_trials, write_file):
    write_file("metric/misses.yaml", "{_target_: own_metrics.missed, weight: 2}")
    write_file("metric/student.yaml", "{_target_: own_metrics.fails}")  # not requested
    kdehpd(*RUN, "out=plain")
    overrides = [
        *make_overrides("a", "overwrite_inputs"),
        *make_overrides("b", "exact"),
        *make_overrides("c", "Counts", seen="[]"),
    ]
    built_in = "+metric.d._target_=kdehpd.metrics.mean_size"
    result = kdehpd(*RUN, *overrides, built_in, "metrics=[misses]", "metric.misses.weight=3")
    assert result.status == 0
    rows, baseline = load_trials(), load_trials("plain")
    pd.testing.assert_frame_equal(rows[list(baseline)], baseline, check_exact=True)
    assert set(rows) - set(baseline) == {"a", "b", "c", "d", "misses"}
    expected = [3 * (1 - rows["coverage"]), rows["true_coverage"], np.ones(6), rows["size"]]
    np.testing.assert_allclose(rows[["misses", "b", "c", "d"]].T, expected, atol=1e-12)
    assert rows["a"].value_counts().tolist() == [2, 2, 2]  # a seed for each replicate
    summary = pd.read_csv("out/summary.csv").query("metric == 'misses'")
    np.testing.assert_allclose(summary["value"], rows.groupby("method")["misses"].mean())


def test_tables_and_figures_use_label_and_direction(kdehpd, monkeypatch):
    from matplotlib.figure import Figure

    labels = []

    def record_labels(picture):
        if picture.name.endswith("nested_loop"):
            picture.draw(figure := Figure())
            labels.extend(ax.get_ylabel() for ax in figure.axes)
        return {"png": b""}

    monkeypatch.setattr(outputs, "render", record_labels)
    methods = "methods=[normal,mine]", "+method.mine._target_=own_methods.Mine"
    short = make_overrides(
        "short", "length", **{"meta.label": "Length, <m>", "meta.better": "lower"}
    )
    long = make_overrides("long", "length", **{"meta.better": "higher"})
    short[1] = short[1].replace("Length, <m>", "'Length, <m>'")
    sweep = "-m", "study.n_cal=300,400", "+method.mine.widen=3", "report=true"
    result = kdehpd(*RUN, *methods, *sweep, *short, *long, *make_overrides("plain", "length"))
    assert "Length, <m>" in result.out
    assert "by group" not in result.out
    assert "Length, &lt;m&gt;: lower is better" in Path("out/report.html").read_text()
    assert {"Length, <m>", "long", "plain"} <= set(labels)
    lines = Path("out/tables/student_metrics.md").read_text().splitlines()
    rows = [line.split("|")[2:-1] for line in lines if line.startswith("| 300")]
    assert [["**" in cell for cell in row[1:]] for row in rows] == [[1, 0, 0], [0, 1, 0]]


def test_fingerprint_depends_on_code_and_arguments_but_not_label(kdehpd, write_file):
    run = *RUN, "replicates=1", *make_overrides("m", "missed")
    kdehpd(*run)
    assert "0 trials to compute" in kdehpd(*run, "+metric.m.meta.label=1.10").out
    assert "2 trials to compute" in kdehpd(*run, "+metric.m.weight=2").out
    write_file("own_metrics.py", USER_METRICS.replace("weight=1", "weight=10"))
    assert "2 trials to compute" in kdehpd(*run).out


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (make_overrides("m", "fails"), "The metric m raised ZeroDivisionError"),
        (make_overrides("m", "returns", value="[1,2]"), "one for each of the 50 test rows"),
        (make_overrides("m", "returns", value="null"), "returned NoneType"),
    ],
)
def test_failing_metric_is_named_in_the_error(kdehpd, overrides, message):
    result = kdehpd(*RUN, *overrides)
    assert result.status == 1
    assert message in result.err


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (make_overrides("size", "length"), "is taken"),
        (make_overrides("method", "length"), "is taken"),
        (make_overrides("m", "lenght"), "Did you mean length?"),
        (make_overrides("m", "misnamed"), "y_true"),
        (make_overrides("m", "length", label="Length"), "meta.label"),
        (make_overrides("m", "Counts"), "seen"),
        (make_overrides("m", "length", **{"meta.better": "less"}), "lower, higher or null"),
        (["+metric.m.meta.label=M"], "+metric.m._target_"),
        (["metrics=[nothing]"], "metric/nothing.yaml"),
        (["metric=length"], "metric.NAME._target_"),
    ],
)
def test_invalid_metric_is_rejected_before_any_trial(kdehpd, overrides, message):
    result = kdehpd(*RUN, *overrides)
    assert (result.status, Path("out").exists()) == (2, False)
    assert message in result.err


def test_built_in_metrics_are_declared_and_documented(kdehpd):
    kdehpd(*RUN)
    computed = list(load_results("out").loc[:, "coverage":].drop(columns="error"))
    assert computed[: len(COMMON_METRICS)] == COMMON_METRICS
    assert set(computed) <= set(OUR_METRICS)
    manual = (Path(__file__).parents[2] / "docs/configuration.md").read_text("utf-8")
    assert [name for name in OUR_METRICS if f"`{name}`" not in manual] == []
