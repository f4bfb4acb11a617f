"""The stored form of a model from ``kdehpd fit``."""

import json
from pathlib import Path

import pytest

from kdehpd._persistence import attachment
from kdehpd._spreadsheet import ModelArtifact


@pytest.mark.parametrize("name", ["one", "joint"])
def test_saving_a_format_1_model_reproduces_its_stored_form(name, tmp_path):
    path = Path(__file__).parent / "format-1" / f"{name}.kdehpd"
    ModelArtifact.load(path).save(copy := tmp_path / "copy.kdehpd")
    expected, actual = (json.loads(attachment(file, "spreadsheet.json")) for file in (path, copy))
    # These two were constants, and no version needs them to open a file.
    del expected["past"]["options"]["new_rows"], expected["past"]["options"]["target_is_numbers"]
    assert actual == expected
