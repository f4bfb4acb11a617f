"""Methods that are built on another method's fit."""

import sys

import pytest

from kdehpd.experiments import load_results
from kdehpd.experiments.runner.batches import BatchQueue
from kdehpd.experiments.runner.worker import Task

MODULE = """
from own_methods import Mine

FITS = []


class Counted(Mine):
    def fit(self, X, y):
        FITS.append(self.jitter)
        super().fit(X, y)


class Optional(Mine):
    def __init__(self, base=None, confidence_level=0.9):
        assert base is None
        super().__init__(confidence_level, random_state=0)


class Twice:
    def __init__(self, base, confidence_level=0.9):
        self.base = base

    def fit(self, X, y):
        assert not hasattr(self.base, "radius"), "the base comes uncalibrated"

    def conformalize(self, X, y):
        self.base.conformalize(X, y)
        self.base.radius *= 2

    def predict_set(self, X):
        return self.base.predict_set(X)
"""
ARGUMENTS = (
    *("study=symmetric", "replicates=3", "+method.first._target_=built.Counted"),
    *("+method.twice._target_=built.Twice", "+method.twice.meta.built_on=first"),
)


@pytest.fixture(autouse=True)
def _write_module(write_file):
    write_file("built.py", MODULE)
    yield
    sys.modules.pop("built", None)


def load_sizes():
    return load_results("out").pivot(index="replicate", columns="method", values="size")


def test_base_is_fitted_once_and_its_config_affects_dependent_trials(kdehpd):
    assert kdehpd(*ARGUMENTS, "methods=[twice,oracle,first]").status == 0
    assert len(sys.modules["built"].FITS) == 3
    before = load_sizes()
    assert before["twice"].to_numpy() == pytest.approx(2 * before["first"].to_numpy())

    assert kdehpd(*ARGUMENTS, "methods=[first,twice]", "+method.first.widen=3").status == 0
    after = load_sizes()
    assert (after["twice"] > 2 * before["twice"]).all()
    assert after["twice"].to_numpy() == pytest.approx(2 * after["first"].to_numpy())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["methods=[twice]"], "add that to methods"),
        (["methods=[twice]", "++method.twice.meta.built_on=twice"], "has a base itself"),
        (["methods=[first,twice]", "+method.first.meta.built_on=twice"], "the parameter base"),
    ],
)
def test_invalid_base_is_rejected(kdehpd, arguments, message):
    result = kdehpd(*ARGUMENTS, *arguments)
    assert result.status == 2
    assert message in " ".join(result.err.split())


def test_optional_base_may_be_absent(kdehpd):
    assert (
        kdehpd(*ARGUMENTS, "methods=[twice]", "++method.twice._target_=built.Optional").status == 0
    )
    assert load_sizes()["twice"].count() == 3


def test_trials_that_share_a_fit_share_a_batch():
    tasks = [Task(f"row {k}", r, "first", b"", b"", "fit") for r in range(2) for k in range(3)]
    batches = BatchQueue(tasks)
    assert [batches.take_batch(), batches.take_batch()] == [tasks[:3], tasks[3:]]
    unshared = [task._replace(fit_cache_key=None) for task in tasks]
    assert BatchQueue(unshared).take_batch() == unshared[:1]


def test_method_can_be_built_on_one_with_an_optional_base(kdehpd, write_file):
    write_file(
        "own_reuse.py", "def reuse(base=None):\n    return base or __import__('own_methods').Mine()"
    )
    reuse = "+method.again._target_=own_reuse.reuse", "+method.again.meta.built_on=dcp_published"
    done = kdehpd("study=symmetric", "replicates=2", "methods=[dcp,dcp_published,again]", *reuse)
    assert done.status == 0
    by_method = load_results("out").groupby("method")["size"].mean()
    assert by_method["again"] == by_method["dcp_published"]
