"""A broken method must not pass, however well its twin agrees with the paper."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdehpd import PredictionSets
from kdehpd._predictions import get_padded_bounds
from kdehpd.experiments.analysis.bands import tolerances
from kdehpd.experiments.analysis.paper import published, published_estimate, twins
from kdehpd.experiments.analysis.replication import judge
from kdehpd.experiments.analysis.summary import JobResult, MethodResult, Results
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.runner.plan import plan_jobs
from kdehpd.experiments.store.manifest import JobRecord, MethodRecord

SHRUNK, STRETCHED = 0.3, 1.7
CELLS = published().reset_index().query("metric != 'seconds'")


def as_in_paper(study, method):
    cells = CELLS[(CELLS["study"] == study) & (CELLS["method"] == method)]
    return dict(zip(cells["metric"], cells["value"], strict=True))


def verdicts(study, method, metrics):
    """Judge a method with these metrics, beside others and twins that give the paper's numbers."""
    methods = {name: as_in_paper(study, name) for name in published().loc[study].index.unique(0)}
    methods |= {twins()[name].names[0]: methods[name] for name in methods if name in twins()}
    methods[method] = metrics
    results = {
        name: MethodResult(
            MethodRecord(name, name, {}, name),
            [{"replicate": k, "metrics": values, "error": None} for k in range(200)],
        )
        for name, values in methods.items()
    }
    fields = dict.fromkeys(JobRecord.__annotations__) | {"study": study, "as_packaged": True}
    lines = judge(Results(None, [JobResult(JobRecord(**fields), results)]))
    return lines[lines["method"] == method].set_index("metric")["verdict"]


def scaled(sets, factor):
    lower, upper = get_padded_bounds(sets)
    lower, upper = (np.where(lower <= upper, ends, np.nan) for ends in (lower, upper))
    middle, reach = (lower + upper) / 2, factor * (upper - lower) / 2
    return PredictionSets.from_bounds(middle - reach, middle + reach)


@pytest.mark.parametrize("method", ["kde_hpd", "hpd_split", "chr", "dcp", "cqr"])
def test_a_method_whose_sets_are_shrunk_or_stretched_differs(method):
    [job], _ = plan_jobs(read_request(["study=bimodal", f"methods=[{method}]"], False).jobs)
    study, rng = job.setting.study, np.random.default_rng(0)
    measured = {1: [], SHRUNK: [], STRETCHED: []}
    for replicate in range(200 if method == "kde_hpd" else 30):  # its band is the narrowest
        draw, model = study.draw(rng), job.specs[0].build_model(job.setting, replicate)
        model.fit(draw.train.X, draw.train.y).conformalize(draw.cal.X, draw.cal.y)
        intact = model.predict_set(draw.test.X)
        for factor, lines in measured.items():
            sets = scaled(intact, factor)
            coverage = study.distribution.probability(draw.test.X[:, 0], sets).mean()
            lines.append({"coverage": coverage, "size": sets.size.mean()})
    found = {
        factor: set(verdicts("bimodal", method, pd.DataFrame(lines).mean().to_dict()))
        for factor, lines in measured.items()
    }
    assert "differs" not in found[1]
    assert found[SHRUNK] == found[STRETCHED] == {"differs"}


@pytest.mark.parametrize(("study", "method"), CELLS[["study", "method"]].drop_duplicates().values)
def test_no_cell_of_any_table_lets_a_wrong_number_pass(study, method):
    for factor, coverage in [(SHRUNK, 0.4), (STRETCHED, 0.999)]:
        metrics = {
            metric: factor * value if metric.endswith("size") else coverage
            for metric, value in as_in_paper(study, method).items()
        }
        assert set(verdicts(study, method, metrics)) == {"differs"}
        # Nor does valid coverage excuse a size.
        sizes = verdicts(study, method, metrics | {"coverage": 0.9}).filter(like="size")
        assert set(sizes) == {"differs"}


@pytest.fixture
def five_replicates_are_a_full_run(monkeypatch):
    monkeypatch.setitem(tolerances()["paper_replicates"], "bimodal", 5)
    yield
    published_estimate.cache_clear()


@pytest.mark.usefixtures("five_replicates_are_a_full_run")
def test_a_full_run_that_misses_a_required_band_says_so_and_fails(kdehpd):
    run = "study=bimodal", "methods=[cqr]", "replicates=5"
    broken = "method.cqr._target_=own_methods.Mine"
    Path("own_methods.py").write_text(
        "from kdehpd.baselines import NormalInterval\n"
        "def Mine(**_): return NormalInterval(confidence_level=0.5)"
    )
    done = kdehpd("suite=paper", *run, broken)
    assert done.status == 3
    assert "cqr (bimodal) misses a required band: its size is" in done.err
    assert "cqr (bimodal) misses a required band: its coverage is" in done.err
    assert kdehpd("--redraw", "out", defaults=()).status == 3
    assert "misses a required band" in Path("out/report.md").read_text()
    # A short run is too noisy to fail, and outside the suite a changed method is an experiment.
    assert kdehpd("suite=paper", *run, broken, "replicates=4").status == 0
    assert kdehpd(*run, broken).status == 0
