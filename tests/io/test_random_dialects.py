"""Random tables in random dialects survive a round trip, or raise an error that names an option.

KDEHPD_EXAMPLES=5000 runs more examples.
"""

import csv
import io
import os
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st

from kdehpd._io.formats import large_csv

deterministic = settings(
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("KDEHPD_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
NAMES = ["area", "floor area", "Größe", "age (years)", "a,b", "x;z", "rooms", "Q1"]
LABELS = ["north", "São Paulo", "Köln, Süd", "a;b", 'say "no"', "p|q", "Zürich", "two words"]
DIALECTS = {
    "separator": [",", ";", "\t", "|", " "],
    "mark": [".", ","],
    "thousands": ["", "", "other mark", "\u00a0", "'"],
    "currency": ["{}", "{}", "${}", "{} €"],
    "dates": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%dT%H%M%S"],
    "missing": ["", "", "NA", "N/A", "?", "NULL"],
    "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
    "ending": ["\n", "\n", "\r\n", "\r"],
    "encoding": ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"],
    "title": ["", "", "Homes sold\n\n", "# exported by a script\n"],
    "footer": ["", "", "\n", "\nSource: the land registry\n"],
}


def make_random_file(rng):
    """Return a table, its file, the encoding, and the options that resolve its ambiguities."""
    dialect = {key: values[rng.integers(len(values))] for key, values in DIALECTS.items()}
    n_rows, mark = rng.integers(3, 19), dialect["mark"]
    thousands = {".": ",", ",": "."}[mark] if dialect["thousands"] == "other mark" else None
    if (thousands, dialect["separator"]) == (".", ","):
        thousands = "'"  # between commas, 1.234 is read as decimals unless the file shows otherwise
    marks = str.maketrans({".": mark, ",": thousands or dialect["thousands"]})

    def make_numbers():
        decimals = rng.integers(5)
        values = rng.normal(1, 1, n_rows) * 10.0 ** rng.integers(7)
        # A column that is all like 1.234 is read as decimals, with a note; one cell prevents it.
        values[0] = rng.integers(1, 9) / 10
        template = dialect["currency"] if rng.random() < 0.5 else "{}"
        cells = [template.format(f"{v:,.{decimals}f}".translate(marks)) for v in values]
        return [float(f"{value:.{decimals}f}") for value in values], cells

    def make_dates():
        days = rng.integers(20_000, 50_000, n_rows)
        timestamps = pd.Timestamp("1899-12-30") + pd.to_timedelta(days, "D")
        return days.astype(float).tolist(), list(timestamps.strftime(dialect["dates"]))

    def make_labels():
        values = rng.choice(LABELS, n_rows).tolist()
        return values, list(values)

    table, columns = {}, {}
    for name in rng.permutation([*rng.choice(NAMES, rng.integers(1, 5), replace=False), "y"]):
        values, cells = (
            make_numbers if name == "y" else rng.choice([make_numbers, make_dates, make_labels])
        )()
        for row in np.flatnonzero(rng.random(n_rows) < 0.15) if name != "y" else []:
            if row:
                values[row], cells[row] = None, dialect["missing"]
        table[str(name)], columns[str(name)] = values, cells
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=dialect["separator"],
        quoting=dialect["quoting"],
        lineterminator="\n",
    )
    writer.writerows([list(columns), *zip(*columns.values(), strict=True)])
    content = (dialect["title"] + text.getvalue() + dialect["footer"]).replace(
        "\n", dialect["ending"]
    )
    options = {
        "decimal": mark,
        "dayfirst": dialect["dates"].startswith("%d"),
        "separator": dialect["separator"],
    }
    return table, content.encode(dialect["encoding"]), dialect["encoding"], options


def to_lists(data):
    frame = data.X.assign(y=data.y).astype(object)
    return frame.where(frame.notna(), None).to_dict("list")


@deterministic
@given(st.integers(0, 2**32))
def test_round_trip_succeeds_or_names_an_option(read_content, seed):
    table, content, encoding, options = make_random_file(np.random.default_rng(seed))
    if encoding == "cp1252":  # a code page can only be guessed
        read_content = partial(read_content, encoding=encoding)
    try:
        data, message = read_content(content), ""
    except ValueError as error:
        data, message = None, str(error)
    event("rejected" if data is None else "read")
    if data is None:
        assert any(f"study.{option}" in message for option in options), message
        data = read_content(content, **options)
    assert to_lists(data) == table


@deterministic
@given(st.integers(0, 2**32))
def test_fast_path_agrees_with_the_general_reader(read_content, seed):
    _, content, *_ = make_random_file(rng := np.random.default_rng(seed))

    def get_result():
        try:
            data = read_content(content)
        except ValueError as error:
            return str(error)
        return to_lists(data), sorted(data.notes)

    general_result = get_result()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large_csv, "SAMPLE_BYTES", int(len(content) * rng.uniform(0.6, 1)))
        assert get_result() == general_result


@pytest.mark.parametrize(
    ("last_line", "is_fast"),
    [
        ("1,2.5,a,3", True),
        ("NA,,a,3", True),
        ("1.200,2.5,a,3", True),
        ("code,x,label,y", True),
        ("Source: the land registry,,,", True),
        ("1,inf,a,3", True),
        ("1,about 2,a,3", True),
        ('1,2.5, "a",3', False),
        ('1,2.5,"a\n1,2.5,b",3', False),
        ("1,2.5,a", False),
        ("1,2.5,a,3,4", False),
    ],
)
def test_fast_path_handles_or_declines_rows_after_the_sample(
    last_line, is_fast, read_content, monkeypatch
):
    rows = "".join(f"{n % 7},{n}.5,a,{n * n % 31}\n" for n in range(40))
    calls = []

    def get_result():
        try:
            data = read_content(f"code,x,label,y\n{rows}{last_line}\n", group="code")
        except ValueError as error:
            return str(error)
        return to_lists(data), data.groups.tolist(), data.notes

    general_result, assemble = get_result(), large_csv.assemble_table
    monkeypatch.setattr(large_csv, "SAMPLE_BYTES", 100)
    monkeypatch.setattr(
        large_csv, "assemble_table", lambda *a, **k: calls.append(1) or assemble(*a, **k)
    )
    assert get_result() == general_result
    assert bool(calls) == is_fast
