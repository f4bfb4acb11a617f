"""The command under settings of Python and of the system that affect its dependencies."""

import os

import pytest

STUDY = "study=symmetric", "methods=[normal]", "replicates=4", "report=false", "out=out"
ANNOTATED = """
from typing import TYPE_CHECKING

from sklearn.linear_model import Ridge

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from kdehpd import PredictionSets


def draw(n_rows: int, rng) -> tuple[NDArray, NDArray]:
    return rng.normal(size=n_rows), rng.normal(size=n_rows)


def get_width(sets: PredictionSets) -> NDArray:
    return sets.size


class Model(Ridge):
    def fit(self, X: NDArray, y: NDArray):
        return super().fit(X, y)
"""


def test_parallel_run_needs_no_program_on_the_path(start_process):
    process = start_process(*STUDY, "n_jobs=2", env=os.environ | {"PATH": ""})
    _, error_output = process.communicate()
    assert (process.returncode, error_output) == (0, "")


@pytest.mark.parametrize(
    ("argument", "status"),
    [("seed=1,2", 0), ("seed=range(1,3)", 2), ("study.error={distribution:t,df:3}", 2)],
)
def test_optimised_python_runs_or_prints_one_line(start_process, argument, status):
    environment = os.environ | {"PYTHONOPTIMIZE": "1"}
    process = start_process("-m", *STUDY, argument, "--cfg", env=environment)
    _, error_output = process.communicate()
    assert process.returncode == status
    assert len(error_output.splitlines()) == error_output.count("PYTHONOPTIMIZE") == bool(status)


def test_annotations_of_users_code_are_not_evaluated(kdehpd, write_file):
    write_file("my_code.py", ANNOTATED)
    result = kdehpd(
        *("study=function", "+study.sample._target_=my_code.draw", "replicates=2"),
        *("+metric.width._target_=my_code.get_width", "methods=[kde_hpd_exact]"),
        "study.models.mean._target_=my_code.Model",
    )
    assert (result.status, result.err) == (0, "")
