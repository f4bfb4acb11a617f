"""R's classes are converted according to their attributes; files/write.R writes these files."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from kdehpd.experiments.datasets.user_file import read_study_file

FILES = Path(__file__).parent / "files"
DURATIONS = ["secs", "mins", "hours", "days", "weeks", "hms", "Duration", "h"]
VALUES = {
    **{name: [0.25, 2, None] for name in [*DURATIONS, "km", "ts", "AsIs", "scaled", "strange"]},
    "ITime": [0.25, 0, None],
    "IDate": [25_569, 25_570, None],
    "POSIXlt": [44_256.25, 44_378.5, None],
    "ordered": ["null", "unknown", "NA"],
    "none": ["1", "none", None],
    "addNA": ["a", None, "b"],
    "falling": [3, 2, 1],
    "digits": [7, None, 9],
    "sorted": [1.5, 2, 3],
    "latin1": ["Zürich", "Lyon", None],
}


@pytest.fixture(scope="module")
def classes():
    return read_study_file(FILES / "classes.rda", "y")


@pytest.mark.parametrize("name", VALUES)
def test_classes_in_a_frame_beside_a_function_and_a_model(name, classes):
    assert [None if pd.isna(value) else value for value in classes.X[name]] == VALUES[name]
    is_noted = any(note.startswith(f"{name!r} holds durations") for note in classes.notes)
    assert is_noted == (name in DURATIONS)


def test_unsupported_classes_are_reported(classes):
    assert "Left out, as they hold lists or records: 'Period', 'list', 'matrix'." in classes.notes
    assert [note.split()[0] for note in classes.notes if "R's class" in note] == ["'strange'"]
    assert (classes.table.formats["km"].unit, classes.table.formats["h"].unit) == ("km", "days")


def test_duplicate_column_names_are_numbered(assert_rejected):
    path = FILES / "classes.rda"
    assert read_study_file(path, "z").X.to_dict("list") == {"x_1": [1, 2], "x_2": [7, 5]}
    assert_rejected(lambda: read_study_file(path, "x"), "'x_1', 'x_2'")


def test_encoding_option_decodes_unmarked_strings(assert_rejected):
    path = FILES / "unmarked.rds"
    assert_rejected(lambda: read_study_file(path, "y"), "study.encoding")
    assert read_study_file(path, "y", encoding="latin-1").X.town[0] == "Zürich"


def test_only_truncated_files_are_reported_as_damaged(read_content, assert_rejected):
    assert_rejected(
        lambda: read_study_file(FILES / "raw.rda", "z"), "cannot handle", "data frame alone"
    )
    content = gzip.decompress((FILES / "survey.rds").read_bytes())
    for length in range(30, len(content), 37):
        assert_rejected(lambda length=length: read_content(content[:length], "price"), "truncated")
