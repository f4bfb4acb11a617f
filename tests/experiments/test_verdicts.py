import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments.analysis.bands import tolerances
from kdehpd.experiments.analysis.paired import clear_winners, difference, size_ratio
from kdehpd.experiments.analysis.paper import published
from kdehpd.experiments.analysis.replication import judge
from kdehpd.experiments.analysis.requirements import check_requirements
from kdehpd.experiments.analysis.summary import JobResult, MethodResult, Results, estimate
from kdehpd.experiments.report.causes import explanations
from kdehpd.experiments.store.manifest import JobRecord, MethodRecord


def job(study, replicates=200, **methods):
    """Return a job whose methods have the given metrics: a number, or one per replicate."""
    results = {}
    for name, metrics in methods.items():
        frame = pd.DataFrame({"coverage": 0.9} | metrics, index=range(replicates))
        rows = [
            {"replicate": replicate, "metrics": values, "error": None}
            for replicate, values in frame.to_dict("index").items()
        ]
        record = MethodRecord(name, name, {}, name, reference=name == "oracle")
        results[name] = MethodResult(record, rows)
    fields = dict.fromkeys(JobRecord.__annotations__)
    known = {
        "study": study,
        "as_packaged": True,
        "arguments": [],
        "config": {},
        "settings": {"confidence_level": 0.9},
    }
    return JobResult(JobRecord(**fields | known), results)


def judged(study, method, metric, **methods):
    return (
        judge(Results(None, [job(study, **methods)]))
        .set_index(["method", "metric"])
        .loc[(method, metric)]
    )


def verdict(study, method, metric, **methods):
    return tuple(judged(study, method, metric, **methods)[["verdict", "cause"]])


DIFFERS = ("differs", "")


@pytest.mark.parametrize(
    ("described", "as_published", "expected"),
    [
        ({"size": 10.6}, 10.6, ("matches", "")),
        ({"size": 6.9}, 10.6, ("matches_as_published", "mirrored_levels")),
        ({"size": 6.9}, 12.0, DIFFERS),
        ({"size": 6.9, "coverage": 0.88}, 10.6, DIFFERS),
        ({"size": 6.9, "coverage": 0.92}, 10.6, DIFFERS),
        ({"size": 2.1}, 10.6, DIFFERS),
        ({"size": 8.0}, 10.6, DIFFERS),
        ({"size": math.inf}, math.inf, DIFFERS),
    ],
)
def test_a_twin_speaks_only_for_a_sound_method(described, as_published, expected):
    sizes = {"kde_hpd": described, "kde_hpd_published": {"size": as_published}}
    assert verdict("bimodal", "kde_hpd", "size", **sizes) == expected


@pytest.mark.parametrize("twin", ["cqr_published", "cqr_stumps"])  # stored runs have both
def test_a_median_is_judged_by_its_own_value(twin):
    def median(ours, as_published):
        sizes = {"cqr": {"size": 235, "median_size": ours}, twin: {"median_size": as_published}}
        return verdict("housing", "cqr", "median_size", **sizes)

    assert median(190, 360) == ("matches_as_published", "ranger_stumps")
    assert median(190, 300) == median(1e6, 360) == median(0, 360) == DIFFERS


def test_a_known_cause_is_not_enough_without_the_twin():
    assert verdict("housing", "cqr", "size", cqr={"size": 235}) == DIFFERS


def test_dcp_has_the_same_band_on_both_sides():
    def size(ratio):
        sizes = {"dcp": {"size": 3.263 * ratio}, "dcp_published": {"size": 3.263}}
        return verdict("symmetric", "dcp", "size", **sizes)[0]

    verdicts = [size(ratio) for ratio in (0.98, 0.99, 1.01, 1.04, 1.07)]
    assert verdicts == ["differs", "matches", "matches", "matches_as_published", "differs"]


def test_a_slip_explains_only_the_value_that_it_predicts():
    def men(coverage, women=0.916):
        groups = {"coverage": 0.903, "coverage:male": coverage, "coverage:female": women}
        return verdict("nhanes", "normal", "coverage:male", normal=groups)

    assert men(0.888) == ("explained", "normal_male")
    assert men(0.85) == men(0.95) == men(0.888, women=0.95) == DIFFERS


def test_a_match_says_how_close_it_is():
    paper = published().loc[("symmetric", "cqr", "size")]
    noise = np.resize([-0.1, 0.1], 200)
    error = math.hypot(paper["se"], 0.1 / 199**0.5)
    for distance, closeness in [(-3.9, "within_error"), (4.1, "within_allowance")]:
        sizes = paper["value"] + distance * error + noise
        cell = judged("symmetric", "cqr", "size", cqr={"size": sizes})
        assert (cell["verdict"], cell["closeness"]) == ("matches", closeness)
        assert cell["distance"] == pytest.approx(distance)


def test_on_house_prices_the_cause_of_kde_hpds_size_is_its_scale_forest():
    sizes = {"kde_hpd": {"size": 330}, "kde_hpd_published": {"size": 300}}
    expected = ("matches_as_published", "housing_scale")
    assert verdict("housing", "kde_hpd", "size", **sizes) == expected


def test_every_cause_has_its_explanation_under_a_heading_in_plain_words():
    named = {rule["cause"] for kind in ("causes", "slips") for rule in tolerances()[kind]}
    assert all(explanations()[cause]["brief"] for cause in named)
    assert not any("_" in cause["title"] for cause in explanations().values())


def test_a_median_has_a_medians_standard_error():
    rng = np.random.default_rng(0)
    # A few wild replicates move a mean's error, and leave a median's alone.
    values = np.r_[rng.normal(size=197), 1e4, 1e5, 1e6, 1e7]
    resampled = np.median(rng.choice(values, (4000, len(values))), axis=1)
    assert estimate(pd.Series(values), median=True).se == pytest.approx(resampled.std(), rel=0.05)


def test_every_published_cell_but_the_times_gets_a_verdict():
    cells = published().reset_index().query("metric != 'seconds'")
    jobs = [
        job(study, **{m: dict(zip(c["metric"], c["value"], strict=True)) for m, c in methods})
        for study, of_study in cells.groupby("study")
        for methods in [of_study.groupby("method")]
    ]
    verdicts = judge(Results(None, jobs))
    assert len(verdicts) == len(cells) == 96
    assert set(verdicts["verdict"]) == {"matches"}


def test_requirements_can_fail():
    full = job("skewed", replicates=1000, cqr={"size": 10, "coverage": 0.88})
    checks = check_requirements(Results(None, [full]))
    assert checks.set_index("metric")["met"].to_dict() == {"coverage": False, "size": True}


@pytest.mark.usefixtures("skip_figures")
def test_a_wrong_method_differs_and_a_small_run_is_not_judged(kdehpd, write_file):
    write_file(
        "wrong.py",
        "from kdehpd.baselines import NormalInterval\ndef cqr(**_): return NormalInterval()",
    )
    wrong = (
        "study=symmetric",
        "methods=[cqr,kde_hpd,kde_hpd_published]",
        "method.cqr._target_=wrong.cqr",
    )
    assert "too small to judge" in kdehpd(*wrong, "replicates=5").out
    assert set(pd.read_csv("out/replication.csv")["verdict"]) == {"too_small_to_judge"}
    kdehpd(*wrong, "replicates=200", "report=true")
    sizes = pd.read_csv("out/replication.csv").query("metric == 'size'").set_index("method")
    assert sizes["verdict"].to_dict() == {"cqr": "differs", "kde_hpd": "matches_as_published"}
    assert "leaves 1 unexplained." in Path("out/report.md").read_text()
    assert "changed with method.cqr" in Path("out/report.md").read_text()


def test_pairing_shows_a_difference_that_the_spread_hides():
    rng = np.random.default_rng(0)
    shared, noise = rng.uniform(1, 9, 200), rng.normal(0, 0.01, 200)
    result = job("any", a={"size": shared}, b={"size": shared + 0.02 + noise}, oracle={"size": 1})
    a, b, _ = result.methods.values()
    assert difference(b, a) == pytest.approx(
        (0.02 + noise.mean(), noise.std(ddof=1) / 200**0.5, 200)
    )
    assert size_ratio(b, a).value == pytest.approx(1 + difference(b, a).value / shared.mean())
    assert size_ratio(b, a).se < a.estimate("size").se / 100
    assert clear_winners([result], "size")[0] is a


def test_neither_a_near_tie_nor_undercoverage_wins():
    noise = np.resize([-1, 1], 200)
    assert clear_winners([job("any", a={"size": 5}, b={"size": 5.01 + noise})], "size") == [None]
    result = job("any", a={"size": 1, "coverage": 0.8}, b={"size": 2}, c={"size": 3})
    assert clear_winners([result], "size")[0] is result.methods["b"]


def test_a_method_with_failed_trials_does_not_win():
    result = job("any", a={"size": 1}, b={"size": 2}, c={"size": 3})
    result.methods["a"].trials[0].update(metrics={}, error="no luck")
    assert clear_winners([result], "size")[0] is result.methods["b"]
