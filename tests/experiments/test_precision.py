from pathlib import Path

import pandas as pd
import pytest

from kdehpd.experiments import load_results

RUN = (
    "-m",
    "study=symmetric",
    "study.n_cal=25,100,1000",
    "study.n_train=1000",
    "methods=[signed,oracle]",
)
AIM = *RUN, "+precision.size=0.03", "replicates=200"


@pytest.mark.usefixtures("skip_figures")
def test_cells_stop_at_their_target_whatever_the_workers_and_stored_trials(
    kdehpd, start_process, load_trials
):
    pool = start_process(*AIM, "n_jobs=2", "report=false", "out=pool")
    done = kdehpd(*AIM, "report=true")
    sizes = pd.read_csv("out/summary.csv").query("metric == 'size'").set_index(["method", "n_cal"])
    counts = sizes.loc["signed", "replicates"]
    assert counts.equals(sizes.loc["oracle", "replicates"])  # so that they stay paired
    assert counts[1000] == 20 < counts[100] < counts[25] == 200
    assert (sizes.loc["signed", "se"] <= 0.03).tolist() == [False, True, True]
    assert pd.read_csv("out/tables/precision.csv")["n_cal"].tolist() == [25]
    for text in (done.out, Path("out/report.md").read_text()):
        assert "1 of 3 cell(s) fell short" in text
    assert "lacks" not in done.err

    assert kdehpd(*AIM).out.startswith("0 trials to compute")
    kdehpd(*RUN, "replicates=50", "out=resumed")
    kdehpd(*AIM, "out=resumed")
    assert pool.wait() == 0
    for out in ("pool", "resumed"):
        pd.testing.assert_frame_equal(load_trials(out), load_trials(), check_exact=True)


def test_a_mean_that_no_replicates_could_settle_does_not_ask_for_more(kdehpd):
    done = kdehpd("study=symmetric", "study.n_cal=5", "methods=[signed]", "+precision.size=0.1")
    assert len(load_results("out")) == 20
    assert "fell short" in done.out


@pytest.mark.parametrize(
    ("argument", "advice"),
    [
        ("+precision.sise=0.1", "Did you mean size?"),
        ("+precision.size=0", "positive"),
        ("+precision.size=fine", "positive"),
        ("+precision.seconds=1", "would not repeat"),
        ("+precision.estimated_gap=1", "study.diagnostics=true"),
        ("precision.size=0.1", "write +precision.size="),
        ("precision=0.1", "+precision.size=0.01"),
        ("+precision.size=0.1,0.2", "one value"),
        ("row_timeout=0", "positive"),
    ],
)
def test_a_wrong_target_stops_before_any_work(kdehpd, argument, advice):
    done = kdehpd(*RUN, argument)
    assert (done.status, advice in done.err) == (2, True)
    assert not Path("out").exists()
