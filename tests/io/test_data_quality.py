"""Data-quality warnings: leakage, sentinels and duplicates, without false positives."""

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments.datasets.user_file import read_study_file
from kdehpd.experiments.errors import WARNING


@pytest.fixture
def sales():
    rng = np.random.default_rng(0)
    area, rooms = rng.uniform(30, 200, 100).round(1), rng.integers(1, 7, 100)
    price = (20 * area + 50 * rooms + rng.normal(600, 80, 100)).round(1)
    return pd.DataFrame({"area": area, "rooms": rooms, "y": price})


@pytest.fixture
def get_warnings(read_content):
    def get_warnings(frame, **options):
        notes = read_content(frame.to_csv(index=False), **options).notes
        return " ".join(note for note in notes if note.startswith(WARNING))

    return get_warnings


LEAKS = {
    "a copy with a missing value": lambda f: f.y.mask(f.index == 7),
    "a copy with errors": lambda f: f.y.mask(f.index < 4, 1.0),
    "rescaled": lambda f: f.y / 1000,
    "rescaled and rounded": lambda f: (f.y / 10).round(),
    "a logarithm": lambda f: np.log(f.y),
    "a rank from the top": lambda f: f.y.rank(ascending=False),
    "a term of a sum": lambda f: f.y - 9 * f.area,
    "a factor of a product": lambda f: (f.y / f.area).round(3),
}


@pytest.mark.parametrize("leak", LEAKS)
def test_leaking_column_is_named(leak, sales, get_warnings):
    message = get_warnings(sales.assign(extra=LEAKS[leak]))
    assert "'extra'" in message
    assert "the response away" in message
    assert "'rooms'" not in message


def test_identifier_of_sorted_rows_leaks(sales, get_warnings):
    numbered = sales.sort_values("y").assign(id=range(100))
    assert "'id' gives the response away" in get_warnings(numbered.drop(numbered.index[50]))


def test_requested_copy_and_determining_labels_leak(sales, get_warnings):
    assert "'copy' gives" in get_warnings(sales.assign(copy=sales.y), predictors="copy")
    graded = sales.assign(y=sales.y // 1000, grade=lambda f: "g" + f.y.astype(str))
    assert "'grade' gives" in get_warnings(graded)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *[("y", -999), ("y", 99999), ("y", -1), ("area", 999.9), ("rooms", 99)],
        *[("y", -7999), ("y", 7777), ("area", 345.6), ("rooms", 42), ("rooms", -3 * 7)],
    ],
)
def test_sentinel_is_named(name, code, sales, get_warnings):
    coded = sales.assign(**{name: sales[name].mask(sales.index % 10 == 3, code)})
    assert f"{name!r} is {code} in 10 rows" in get_warnings(coded)
    assert f"study.missing=[{code}]" in get_warnings(coded)
    assert not get_warnings(coded, missing=code)


def test_sentinels_in_both_tails_are_named_together(sales, get_warnings):
    coded = sales.assign(area=[-42, -42, 997, 997, 998, 998, 999, *sales.area[7:]])
    assert "study.missing=[-42,997,998,999]" in get_warnings(coded)


def test_many_dropped_rows_get_a_warning(sales, get_warnings):
    assert "60% of the rows have no 'y'" in get_warnings(
        sales.assign(y=sales.y.mask(sales.index < 60))
    )


def test_bottom_code_with_a_dash_gets_a_warning(sales, get_warnings):
    coded = sales.assign(y=sales.y.round().astype(int).astype(str).mask(sales.y < 2500, "2,500-"))
    assert "is read as negative" in get_warnings(coded)


def test_ordinary_columns_raise_no_warning(sales, get_warnings):
    rng = np.random.default_rng(1)
    ordinary = sales.assign(
        id=range(100),
        age=np.append(rng.integers(18, 95, 98), [99, 99]),
        vote=rng.integers(-1, 2, 100),
        change=rng.integers(-9, 10, 100),
        estimate=sales.y + rng.normal(0, 100, 100),
        constant=1,
        frost=rng.integers(-3, 12, 100),
        dose=rng.choice([1, 2, 5, 20], 100),
        spent=rng.uniform(30, 100, 100).round(2) * (rng.random(100) < 0.5),
        skewed=rng.lognormal(0, 2, 100),
        y=sales.y.mask(sales.index < 10),
    )
    assert not get_warnings(ordinary)


@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
def test_precision_loss_in_long_codes_gets_a_warning(save, sales, tmp_path):
    def read_agents(step, **options):
        getattr(sales.assign(agent=10**18 + step * (sales.index % 4)), save)(tmp_path / "sales")
        data = read_study_file(tmp_path / "sales", "y", **options)
        return data.X.agent.nunique(), any("distinguished" in note for note in data.notes)

    assert read_agents(step=1) == (1, True)
    assert read_agents(step=1, categorical="agent") == (4, False)
    assert read_agents(step=10**6) == (4, False)


def test_duplicate_rows_are_counted(sales, get_warnings):
    assert "100 of the 200 rows repeat another row" in get_warnings(pd.concat([sales, sales]))
