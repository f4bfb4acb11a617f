"""Warnings for sentinel values in either file, and for new values that are out of range."""

import re

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments.datasets.user_file import read_study_file
from kdehpd.experiments.errors import WARNING

AREAS = np.arange(40.5, 100)


def write_homes(path, areas):
    prices = np.random.default_rng(0).normal(200, 50, len(areas)).round(2)
    pd.DataFrame({"area": areas, "price": prices}).to_csv(path, index=False)
    return path


def get_warnings(result):
    return [note for note in result.notes if note.startswith(WARNING)]


@pytest.mark.parametrize("sentinel", [9.96921e36, -3.4028234663852886e38, 1e20, 32767, 2**31 - 1])
def test_suggested_missing_option_removes_the_sentinel_warning(tmp_path, sentinel):
    file = write_homes(tmp_path / "homes.csv", [*AREAS, sentinel, sentinel])
    [warning] = get_warnings(read_study_file(file, "price"))
    suggested = re.search(r"study.missing=\[(.*)\]", warning)[1]
    data = read_study_file(file, "price", missing=[float(suggested)])
    assert not get_warnings(data)
    np.testing.assert_array_equal(data.X["area"], [*AREAS, np.nan, np.nan])


def test_rare_sentinel_is_found_in_a_long_column(tmp_path):
    areas = np.resize(AREAS, 50_000)
    areas[[1, 4]] = 7999  # rows that the subsample skips
    [warning] = get_warnings(read_study_file(write_homes(tmp_path / "homes.csv", areas), "price"))
    assert "'area' is 7999 in 2 rows" in warning


def test_large_measurements_are_not_sentinels(tmp_path):
    file = write_homes(tmp_path / "stars.csv", np.geomspace(1e15, 1e25, 60))
    assert not get_warnings(read_study_file(file, "price"))


@pytest.mark.parametrize(
    ("areas", "expected"),
    [
        ([50, -999], "'area' is -999 in 1 new row"),
        ([50, 61000, 72000], "In 2 new rows (lines 3, 4), 'area' lies well outside"),
        ([50, 7999, 7999], "'area' is 7999 in 2 new rows"),
        ([5, 50, 500], "In 2 new rows (lines 2, 4)"),
        ([30, 110, np.nan], None),
    ],
)
def test_out_of_range_new_values_get_a_warning(tmp_path, areas, expected, read_new_file):
    data = read_study_file(write_homes(tmp_path / "homes.csv", AREAS), "price")
    warnings = get_warnings(read_new_file(write_homes(tmp_path / "new.csv", areas), data))
    assert [expected in warning for warning in warnings] == ([True] if expected else [])


def test_empty_categorical_column_gets_a_warning(tmp_path, read_new_file):
    data = read_study_file(write_homes(tmp_path / "homes.csv", ["big", "small"] * 30), "price")
    new = read_new_file(write_homes(tmp_path / "new.csv", ["", ""]), data)
    assert get_warnings(new) == [f"{WARNING}'area' is empty in all the new rows."]
