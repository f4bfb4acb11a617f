import contextlib
import io
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments.cli import main


def generate_homes(row_count, seed):
    rng = np.random.default_rng(seed)
    area, town = rng.uniform(50, 200, row_count).round(1), rng.choice(["Ash", "Köln"], row_count)
    price = 3 * area + 80 * (town == "Ash") + rng.normal(0, 10, row_count)
    noise = rng.normal(size=row_count).round(2)
    return pd.DataFrame({"area": area, "town": town, "noise": noise, "Sale Price": price.round(1)})


@pytest.fixture
def make_homes():
    return generate_homes


@pytest.fixture
def run_command(kdehpd):
    """Run a command as it is typed, without the word kdehpd."""
    return lambda line: kdehpd(*shlex.split(line), defaults=())


@pytest.fixture(scope="session")
def fitted_directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("fitted")
    generate_homes(48, 0).to_csv(directory / "past homes.csv", index=False)
    output = io.StringIO()
    with (
        contextlib.chdir(directory),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        assert (
            main(["fit", "past homes.csv", "--target", "sale_price", "--out", "homes.kdehpd"]) == 0
        )
    return directory, output.getvalue()


@pytest.fixture
def fit_output(fitted_directory, working_directory):
    """Create past homes.csv, homes.kdehpd and new.csv; return the output of kdehpd fit."""
    shutil.copytree(fitted_directory[0], working_directory, dirs_exist_ok=True)
    generate_homes(200, 1).to_csv("new.csv", index=False)
    return fitted_directory[1]


@pytest.fixture
def single_round(monkeypatch):
    """Limit the evaluation in kdehpd fit to one round."""
    monkeypatch.setattr("kdehpd._spreadsheet.evaluation._MIN_TEST_ROWS", 1)


@pytest.fixture
def single_split(single_round, monkeypatch):
    """Also calibrate on one split, which takes a tenth of the fits and at least 45 rows."""
    monkeypatch.setattr("kdehpd._spreadsheet.training.MAX_CROSS_CONFORMAL_ROWS", 0)
