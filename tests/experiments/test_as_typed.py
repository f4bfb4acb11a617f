"""Paths, names and formulas reach the run verbatim, despite Hydra's override grammar."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments import load_results
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.config.values import split

FILE = "study=file", "study.path=a.csv", "study.target=y", "methods=[normal]"


def get_values(key, *arguments, multirun=False):
    values = [job.config for job in read_request([*FILE, *arguments], multirun).jobs]
    for step in key.split("."):
        values = [value[step] for value in values]
    return values


@pytest.mark.parametrize(
    "texts",
    [
        ("2026_12_21", r"\\server\share\a.csv", "1.50", "Cost ${k}"),
        ("1.10", "C:\\data\\", "Cost ${k}", "Men's wage"),
        ("1e3", r"a\${b}", "Price, net", "007"),
        ("true", "a=b", "[kg]", "Größe (m²)"),
        ("50%", "inf", "null", "1.10"),
    ],
)
def test_paths_and_names_are_verbatim(texts):
    keys = "out", "study.path", "study.target", "method.normal.meta.label"
    [job] = read_request([*FILE, *map("{}={}".format, keys, texts, strict=True)], False).jobs
    study, label = job.config["study"], job.config["method"]["normal"]["meta"]["label"]
    assert (job.config["out"], study["path"], study["target"], label) == texts


@pytest.mark.parametrize(
    ("argument", "names"),
    [
        ("['Price, net',Größe]", ["Price, net", "Größe"]),
        ('["a]b", 1.50, 2020]', ["a]b", "1.50", "2020"]),
        ("[Men's wage,Women's wage,size (m)]", ["Men's wage", "Women's wage", "size (m)"]),
        ("null", None),
    ],
)
def test_list_of_names_is_verbatim(argument, names):
    assert get_values("study.predictors", f"study.predictors={argument}") == [names]


@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("study.path=día1.csv,día2.csv", ["día1.csv", "día2.csv"]),
        ("study.target=1.50,'a,b'", ["1.50", "a,b"]),
        ("study.predictors=[a,é],[b]", [["a", "é"], ["b"]]),
        ("+study.mean=sin(x),cos(x)", ["sin(x)", "cos(x)"]),
        ("+study.mean=maximum(x,0),2", ["maximum(x,0)", 2]),
    ],
)
def test_sweep_values_are_verbatim(argument, values):
    key = argument.partition("=")[0].lstrip("+")
    assert get_values(key, argument, multirun=True) == values


def test_unclosed_bracket_is_a_literal():
    assert split("a(,b") == ["a(", "b"]


def test_glob_selects_studies():
    jobs = read_request(["study=glob(bo*)", "methods=[normal]"], True).jobs
    assert [job.name for job in jobs] == ["bowtie"]


def test_special_characters_survive_a_full_run(kdehpd):
    rows = np.random.default_rng(0).normal(size=(80, 3)) * [1, 1, 100]
    pd.DataFrame(rows, columns=["Price, net", "Cost ${k}", "1.50"]).to_csv("1.10", index=False)
    names = "study.path=1.10", "study.target=Cost ${k}", "study.predictors=['Price, net',1.50]"
    assert kdehpd(*FILE, *names, "replicates=2", "out=2026_12_21").status == 0
    assert Path("2026_12_21/summary.csv").exists()
    assert load_results("2026_12_21")["size"].between(2, 5).all()
