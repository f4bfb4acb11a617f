"""The typed DataFrame, the options in messages, and adding a format."""

import numpy as np
import pandas as pd
import pyarrow.json
import pytest

from kdehpd._io import InputError, Option, ReadOptions, formats, read_table, render_message
from kdehpd._io.formats.arrow import convert_arrow_table

PRICE = ReadOptions(target=["price"])


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_frame_has_a_type_for_each_kind_of_column(writer, homes, tmp_path):
    path = tmp_path / "homes.xlsx"
    homes = homes.assign(garden=homes.garden.astype("boolean").mask(homes.index == 2))
    homes.loc[4, "sold"] = pd.NaT
    getattr(homes, writer)(path, index=False)
    expected = homes.astype({"rooms": float, "price": float, "sold": "datetime64[us]"})
    expected["town"] = pd.Categorical(homes.town.tolist())
    pd.testing.assert_frame_equal(read_table(path, PRICE).frame, expected, check_like=True)


@pytest.mark.parametrize(
    "cells",
    [
        ["5. Januar 2023", "14. März 2023"],
        ["5 janv. 2023", "14 mars 2023"],
        ["5 de enero de 2023", "14 de marzo de 2023"],
        ["5 января 2023", "14 марта 2023"],
    ],
)
def test_month_names_in_other_languages(cells, read_column):
    assert read_column(cells) == read_column(["2023-01-05", "2023-03-14"])


def test_word_that_is_not_a_month_is_not_a_date(read_column):
    cells = ["12 Main 2001", "14 Park 2002"]
    assert read_column(cells) == cells


def test_error_carries_its_options_as_data(tmp_path):
    (path := tmp_path / "homes.csv").write_text("sold,price\n03/04/2024,5\n")
    with pytest.raises(InputError) as raised:
        read_table(path, PRICE)
    options = []
    render_message(raised.value.message, lambda option: options.append(option) or "")
    assert options == [Option("dayfirst", "true"), Option("dayfirst", "false")]


def test_new_format_needs_one_function_and_one_table_entry(tmp_path, monkeypatch):
    def read_json_lines(path, context):
        return convert_arrow_table(pyarrow.json.read_json(path), "JSON Lines", context)

    entry = formats._Format(rb'\{"', read_json_lines)
    monkeypatch.setattr(formats, "_FORMATS", [entry, *formats._FORMATS])
    (path := tmp_path / "homes").write_text('{"sold": "2024-01-31", "price": 5}\n')
    assert read_table(path, PRICE).frame.sold[0] == np.datetime64("2024-01-31")
