import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kdehpd._io import render_message
from kdehpd._spreadsheet import read_new_rows
from kdehpd._spreadsheet.schema import TableSchema
from kdehpd.experiments.datasets.user_file import read_study_file


@pytest.fixture
def read_content(tmp_path):
    """Read text or bytes as a file."""

    def read_content(content, target="y", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_study_file(path, target, **options)

    return read_content


@pytest.fixture
def read_new_file():
    """Read a file of new rows with the schema of ``data``, and render its notes."""

    def read_new_file(path, data):
        rows = read_new_rows(path, TableSchema.from_data(data))
        return replace(rows, notes=list(map(render_message, rows.notes)))

    return read_new_file


@pytest.fixture
def read_column(read_content):
    """Read cells as the predictor x of a tab-separated file, with None for missing."""

    def read_column(cells, **options):
        rows = "".join(f"{cell}\t{777 + row}\n" for row, cell in enumerate(cells))
        values = read_content("x\ty\n" + rows, **options).X["x"]
        return [None if pd.isna(value) else value for value in values]

    return read_column


@pytest.fixture
def assert_rejected():
    """Check that a call fails with a short message that contains each of ``phrases``."""

    def assert_rejected(call, *phrases):
        with pytest.raises(ValueError, match=re.escape(phrases[0])) as raised:
            call()
        message = str(raised.value)
        assert len(message.splitlines()) <= 2
        for phrase in phrases:
            assert phrase in message

    return assert_rejected


@pytest.fixture
def homes():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "town": rng.choice(["Zürich", "São Paulo", "Köln, Süd", "Lyon"], 30),
            "floor area": rng.uniform(30, 3000, 30).round(2),
            "rooms": rng.integers(1, 7, 30),
            "sold": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 900, 30), "D"),
            "garden": rng.random(30) > 0.5,
            "price": rng.integers(90_000, 2_500_000, 30),
        }
    )
    frame.loc[[3, 9], "floor area"] = np.nan
    frame.loc[5, "town"] = None
    return frame


@pytest.fixture
def assert_is_homes(homes):
    """Compare the result with the original DataFrame, and not with another result."""
    expected = homes.drop(columns="price").astype({"rooms": float, "garden": float})
    expected["sold"] = (homes.sold - pd.Timestamp("1899-12-30")).dt.days.astype(float)
    expected["town"] = pd.Categorical(homes.town.tolist())

    def assert_is_homes(data):
        X = data.X.set_axis(expected.columns, axis=1)
        pd.testing.assert_frame_equal(X, expected, check_exact=True)
        assert data.y.dtype == np.float64
        assert data.y.tolist() == homes.price.tolist()
        assert data.groups.tolist() == homes.town.fillna("missing").tolist()

    return assert_is_homes
