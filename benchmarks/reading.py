"""Reading a user's clean file, against pandas."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from kdehpd.experiments.datasets.user_file import read_study_file

from .meters import require, run_command, side_by_side
from .tables import duration, megabytes, number, section, table

_IMPORT_READER = "from kdehpd.experiments.datasets.user_file import read_study_file as read"
_EPOCH = pd.Timestamp("1899-12-30")  # of the serial days that models get
_READERS = {"CSV": "read_csv", "Parquet": "read_parquet"}


def measure(quick: bool) -> str:
    row_count = 30_000 if quick else 1_000_000
    frame = _make_table(row_count)
    with TemporaryDirectory() as directory:
        files = {kind: Path(directory) / f"homes.{kind.lower()}" for kind in _READERS}
        pyarrow.csv.write_csv(pa.Table.from_pandas(frame), files["CSV"])
        frame.to_parquet(files["Parquet"])
        lines = [
            _compare_readers(kind, file, frame, 1 if quick else 3) for kind, file in files.items()
        ]
    return section(
        "Reading a file",
        f"{row_count:,} rows of ten columns: six of decimals, two of whole numbers, one of labels "
        "and one of dates. kdehpd also finds the layout and the types, and looks for leaks; pandas "
        "leaves a CSV file's dates as text. Memory is the peak resident size of a process that "
        "imports the reader and reads the file.",
        table(
            ["File", "kdehpd's time", "pandas'", "Ratio", "kdehpd's memory", "pandas'", "Ratio"],
            lines,
        ),
    )


def _make_table(row_count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(100, 30, (row_count, 6)).round(4), columns=[*"abcde", "price"])
    return frame.assign(
        rooms=rng.integers(1, 9, row_count),
        area=rng.integers(20, 5000, row_count),
        town=rng.choice(["Lyon", "Porto", "Gdansk", "Bergen"], row_count),
        sold=(np.datetime64("2015-01-01") + rng.integers(0, 3000, row_count)).astype(
            "datetime64[s]"
        ),
    )


def _compare_readers(kind: str, file: Path, frame: pd.DataFrame, rounds: int) -> list[str]:
    data = read_study_file(file, "price")
    expected = frame.assign(sold=(frame["sold"] - _EPOCH).dt.days)
    actual = data.X.assign(price=data.y)
    is_same = set(actual) == set(expected) and all(
        np.array_equal(actual[c], expected[c]) for c in actual
    )
    require(is_same, f"The {kind} file was misread.")
    read_with_pandas = getattr(pd, _READERS[kind])
    seconds = side_by_side(
        [lambda: read_study_file(file, "price"), lambda: read_with_pandas(file)], rounds
    )
    programs = [
        f"{_IMPORT_READER}; read({str(file)!r}, 'price')",
        f"import pandas; pandas.{_READERS[kind]}({str(file)!r})",
    ]
    sizes = [run_command(sys.executable, "-c", program).memory for program in programs]
    return [
        kind,
        *(*map(duration, seconds), number(seconds[0] / seconds[1])),
        *(*map(megabytes, sizes), number(sizes[0] / sizes[1])),
    ]
