"""The documented names, keys and files of a study keep working."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from kdehpd.experiments import load_results

RELEASED = yaml.safe_load((Path(__file__).parent / "documented_keys.yaml").read_text())
SMALL = ("replicates=2", "study.n_train=60", "study.n_cal=60", "study.n_test=20")


def resolved(kdehpd, *arguments):
    finished = kdehpd(*arguments, "--cfg", defaults=())
    assert finished.status == 0, finished.err
    return yaml.safe_load(finished.out)


def test_every_suite_method_and_key_is_still_there(kdehpd):
    config = resolved(kdehpd, "study=bowtie", f"methods=[{','.join(RELEASED['method'])}]")
    assert set(config) >= set(RELEASED["top"])
    assert set(config["study"]["models"]) >= set(RELEASED["models"])
    for name, keys in RELEASED["method"].items():
        assert set(config["method"][name]) >= set(keys), name
    assert set(RELEASED["suites"]) <= set(kdehpd("--help").out.replace(",", " ").split())


@pytest.mark.parametrize("name", RELEASED["study"])
def test_every_study_keeps_its_keys(kdehpd, name):
    required = ("study.path=a.csv", "study.target=y") if name == "file" else ()
    study = resolved(kdehpd, f"study={name}", *required)["study"]
    assert set(study) >= {*RELEASED["every_study"], *RELEASED["study"][name]}


def test_a_sweep_with_a_users_scenario_and_method(kdehpd, write_file):
    write_file(
        "mine/study/wavy.yaml",
        """
        title: Unequal modes around a wave
        x_range: [0, 6]
        mean: 2 * sin(x)
        scale: 0.5 + x / 6
        error:
          mixture:
            - {weight: 0.7, distribution: t, df: 5}
            - {weight: 0.3, distribution: gamma, a: 2, loc: 8, scale: 0.5}
        """,
    )
    write_file(
        "mine/method/robust.yaml",
        """
        _target_: kdehpd.baselines.SignedInterval
        estimator:
          _target_: sklearn.linear_model.HuberRegressor
        meta:
          label: Huber
          description: Around a robust line
          colour: "#b2182b"
          marker: s
          reference: false
          raw_predictors: false
        """,
    )
    finished = kdehpd(
        *("-m", "--config-dir", "mine", "study=wavy", *SMALL, "confidence_level=0.8,0.9", "seed=1"),
        *("+method.mine._target_=own_methods.Mine", "+method.mine.widen=2"),
        *("methods=[mine,robust,kde_hpd,oracle]", "method.kde_hpd.kernel=epanechnikov"),
        *("study.models.bandwidth=silverman", "backend=joblib", "strict=true", "retry_failed=true"),
    )
    assert finished.status == 0, finished.err
    rows = load_results(out="out", all_rows=True)
    assert len(rows) == 2 * 4 * 2
    assert rows["error"].isna().all()
    assert set(rows) >= {"study", "method", "replicate", "confidence_level", "seed", "fingerprint"}
    summary = pd.read_csv("out/summary.csv")
    assert set(summary) >= {"study", "method", "metric", "value", "se", "replicates", "failed"}
    assert set(summary) >= {"confidence_level", "n_train", "n_cal"}
    assert set(summary["metric"]) >= {"coverage", "size", "median_size", "n_intervals", "seconds"}
    assert set(summary["metric"]) >= {"true_coverage", "conditional_gap", "hausdorff"}


def test_a_users_file_with_every_option_for_text(kdehpd, write_file):
    rng = np.random.default_rng(0)
    lines = [
        f"{rng.integers(30, 200)},5;{10 + row % 2};0{1 + row % 9}/02/2024;{rng.integers(100, 999)}"
        for row in range(150)
    ]
    write_file(
        "homes.csv", "\n".join(["Homes", "Area;Zone;Sold;Sale Price", *lines, "1;10;TBD;TBD"])
    )
    arguments = (
        *("study=file", "study.path=homes.csv", "study.target=sale_price", *SMALL),
        *("study.predictors=[area,zone,sold]", "study.categorical=zone", "study.missing=[TBD]"),
        *("study.group=zone", "study.calibrate_by_group=true", "study.header_row=2"),
        *("study.separator=semicolon", "study.decimal=comma", "study.dayfirst=true"),
        *("study.encoding=utf-8", "methods=[kde_hpd_exact]"),
    )
    finished = kdehpd(*arguments)
    assert finished.status == 0, finished.err
    assert set(load_results("out")) >= {"coverage:10", "coverage:11"}
    assert kdehpd(*arguments, "debug_replicate=1").status == 0
