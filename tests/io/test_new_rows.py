"""A file of new rows is read with the training file's schema."""

from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from kdehpd.experiments.datasets.user_file import read_study_file
from kdehpd.experiments.errors import WARNING


@pytest.fixture
def read_new_content(tmp_path, read_new_file):
    def read_new_content(data, text):
        (tmp_path / "new.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_new_file(tmp_path / "new.csv", data)

    return read_new_content


@pytest.fixture
def read_new_column(read_content, read_new_content):
    """Read ``cells`` as a column that had ``training_cells`` in the training file."""

    def read_new_column(training_cells, cells, **options):
        rows = "".join(f"{cell}\t{777 + row}\n" for row, cell in enumerate(training_cells))
        text = "id\tx\n" + "".join(f"{row}\t{cell}\n" for row, cell in enumerate(cells))
        values = read_new_content(read_content("x\ty\n" + rows, **options), text).X["x"]
        return [None if pd.isna(value) else value for value in values]

    return read_new_column


@pytest.mark.parametrize(
    ("training_cells", "cells", "options", "values"),
    [
        (["1", "2", "3+"] * 3, ["1", "2.0", "NA"], {}, ["1", "2", None]),
        (["007", "012"], ["7", "012"], {"categorical": "x"}, ["007", "012"]),
        (["EU", "NA"], ["NA"], {}, ["NA"]),
        (["2,5", "3"], ["1.250"], {}, [1250]),
        (["2.5", "3"], ["1.250"], {}, [1.25]),
        (["2.5", "3"], ["1,5"], {}, [1.5]),
        (["13/03/1900"], ["03/04/1900"], {}, [94]),
        (["03/13/1900"], ["03/04/1900", "1900-03-01"], {}, [64, 61]),
        (["5", "20240131"], ["20240131"], {}, [20240131]),
        (["yes", "no"], ["1", "0"], {}, [1, 0]),
        (["1", "0"], ["TRUE", "FALSE"], {}, [1, 0]),
        ([f"{n}kg" for n in range(12)], ["3kg"], {}, [3]),
        (["$5", "$6"], ["7"], {}, [7]),
        (["5", "6"], ["-999", ""], {"missing": -999}, [None, None]),
    ],
)
def test_cells_are_parsed_as_in_the_training_file(
    training_cells, cells, options, values, read_new_column
):
    assert read_new_column(training_cells, cells, **options) == values


@pytest.mark.parametrize(
    ("training_cells", "cells", "phrase"),
    [
        (["5", "6"], ["7", "big"], "numbers in the training file, but here 'big' in line 3"),
        (["2024-01-31"], ["45000"], "dates in the training file"),
        (["yes", "no"], ["2"], "true or false in the training file"),
        (["5 kg", "6 kg"], ["7 lb"], "'lb'"),
        (["5%", "6%"], ["7"], "'%'"),
    ],
)
def test_changed_type_or_unit_is_rejected(
    training_cells, cells, phrase, read_new_column, assert_rejected
):
    assert_rejected(lambda: read_new_column(training_cells, cells), "'x'", phrase)


def test_columns_are_found_by_name_and_no_row_is_dropped(read_content, read_new_content):
    data = read_content("Homes\n\narea;town;y\n1,5;a;3\n2,5;b;4\n", separator=";", header_row=3)
    rows = read_new_content(data, "y,TOWN,note,area\n,b,007,3.50\n9,Total,,\n")
    assert rows.X.fillna({"area": -1}).to_dict("list") == {
        "area": [3.5, -1],
        "town": ["b", "Total"],
    }
    assert rows.source.texts == {
        "y": ["", "9"],
        "TOWN": ["b", "Total"],
        "note": ["007", ""],
        "area": ["3.50", ""],
    }
    assert any(note.startswith(WARNING) and "'Total'" in note for note in rows.notes)


@pytest.mark.parametrize(
    ("rows", "areas"),
    [
        ("a,1 b,2 a,4 Total,7", [1, 2, 4]),
        ("a,1 b,2 a,4 Mean,2.3 Max,4", [1, 2, 4]),
        ("a,1 a,2 Subtotal,3 b,4 b,5 Subtotal,9", [1, 2, 4, 5]),
        ("a,1 " * 9 + ",9", [1] * 9),
        ("a,1 b,2 Average,4", [1, 2, 4]),  # a category of the training rows
        ("a,1 b,2 a,3", [1, 2, 3]),
    ],
)
def test_totals_among_new_rows_are_dropped(rows, areas, read_content, read_new_content):
    data = read_content("grade,area,y\na,1,5\nAverage,2,3\nb,9,4\nAverage,3,8\n")
    new_rows = read_new_content(data, "\n".join(["grade,area", *rows.split()]))
    assert new_rows.X.area.tolist() == areas
    assert len(new_rows.source.texts["grade"]) == len(areas)
    assert any("Left out" in note for note in new_rows.notes) == (len(areas) < len(rows.split()))


@pytest.mark.parametrize(("text", "name"), [("area,z\n1,2\n", "town"), ("town,z\na,2\n", "area")])
def test_missing_column_is_named(text, name, read_content, read_new_content, assert_rejected):
    data = read_content("area,town,y\n1,a,3\n2,b,4\n")
    assert_rejected(lambda: read_new_content(data, text), f"no column '{name}'")


def test_a_single_column_and_a_single_row(read_content, read_new_content):
    data = read_content("floor area,y\n1,3\n2,4\n")
    assert read_new_content(data, "floor area\n5\n").X.to_dict("list") == {"floor area": [5]}
    assert read_new_content(data, "floor area\n5,5\n6\n".replace(",", ".")).X[
        "floor area"
    ].tolist() == [5.5, 6]


def test_headerless_file_needs_the_same_columns(read_content, read_new_content, assert_rejected):
    data = read_content("1,3,5\n2,4,7\n", "column_1", header_row=0)
    assert read_new_content(data, ",8,9\n").X.to_dict("list") == {"column_2": [8], "column_3": [9]}
    assert_rejected(lambda: read_new_content(data, "8,9\n"), "header_row=0", "3 columns")


def test_codes_and_value_labels_match_categories(read_new_content):
    data = read_study_file(Path(__file__).parent / "files/labelled.sav", "price", group="tenure")
    rows = read_new_content(data, "tenure,age\n2,30\nOwner,40\n,50\n")
    assert rows.groups.tolist() == ["Tenant", "Owner", "missing"]
    assert rows.X.tenure.tolist()[:2] == ["Tenant", "Owner"]


def test_gaining_or_losing_a_time_zone_is_rejected(read_new_column):
    aware, naive = ["1900-01-01 12:00+06:00", "1900-01-02 12:00+06:00"], ["1900-01-01 12:00"]
    assert read_new_column(aware, ["1900-01-01 06:00Z", "1900-01-01 00:00-06:00"]) == [2.25, 2.25]
    assert read_new_column(["1900-01-01 12:00+00:00", "1900-01-02 12:00+00:00"], naive) == [2.5]
    for training_cells, cells in [(aware, naive), ([*naive, "1900-01-02 12:00"], aware)]:
        with pytest.raises(ValueError, match="time zone in one file and none in the other"):
            read_new_column(training_cells, cells)


def test_new_rows_may_be_compressed_spss(read_content, tmp_path, read_new_file):
    path = tmp_path / "new.zsav"
    pyreadstat.write_sav(pd.DataFrame({"x": [1.5, 2.5]}), str(path), compress=True)
    assert path.read_bytes().startswith(b"$FL3")
    assert read_new_file(path, read_content("x,y\n1,5\n2,7\n")).X["x"].tolist() == [1.5, 2.5]


def test_durations_in_one_file_and_plain_numbers_in_the_other(
    read_content, read_new_content, assert_rejected, tmp_path, read_new_file
):
    waits = pd.DataFrame({"wait": pd.to_timedelta([48, 12], "h"), "y": [5, 8]})
    waits.to_parquet(durations_path := tmp_path / "timed.parquet")
    assert_rejected(
        lambda: read_new_file(durations_path, read_content("wait,y\n48,5\n12,8\n")), "'days'"
    )
    notes = read_new_content(read_study_file(durations_path, "y"), "wait\n1\n").notes
    assert any(note.startswith(WARNING) and "read as days" in note for note in notes)


@pytest.mark.parametrize(
    ("number_format", "is_rejected"), [("0%", True), ("#,##0.0\\ %", True), ('0"%"', False)]
)
def test_percent_format_is_a_unit(
    number_format, is_rejected, read_content, assert_rejected, tmp_path, read_new_file
):
    book = openpyxl.Workbook()
    book.active.append(["full"])
    book.active.append([0.85])
    book.active["A2"].number_format = number_format
    book.save(path := tmp_path / "new.xlsx")
    assert read_new_file(path, read_content("full,y\n0.4,1\n0.9,2\n")).X.full[0] == 0.85
    points = read_content("full,y\n0,1\n90,2\n")
    if is_rejected:
        assert_rejected(lambda: read_new_file(path, points), "'percent format'")
    else:
        assert read_new_file(path, points).X.full[0] == 0.85


def test_new_declared_category_is_unseen_and_not_missing(read_content, tmp_path, read_new_file):
    pd.DataFrame({"x": pd.Categorical(["unknown", None])}).assign(id=1).to_parquet(tmp_path / "new")
    rows = read_new_file(tmp_path / "new", read_content("x,y\na,1\nb,2\n"))
    assert ["unseen" in note for [note] in rows.row_warnings] == [True, False]


@pytest.mark.parametrize("rows", ["about 90,2", "80,1\n\nabout 90,2"])
def test_last_row_with_invalid_text_is_not_a_footnote(
    rows, read_content, read_new_content, assert_rejected
):
    data = read_content("area,rooms,y\n1,2,3\n4,6,5\n")
    assert_rejected(lambda: read_new_content(data, f"area,rooms\n{rows}\n"), "'about 90'")


def save_times(path, zone):
    times = pd.to_datetime(["2021-03-01 07:00", "2021-03-01 19:00", None]).tz_localize(zone)
    frame = pd.DataFrame({"seen": times, "price": [5, 8, 6]})
    frame.to_csv(path, index=False) if path.suffix == ".csv" else frame.to_parquet(path)
    return path


@pytest.mark.parametrize("formats", [("parquet", "csv"), ("csv", "parquet"), ("parquet",) * 2])
def test_declared_time_zone_is_compared_with_new_rows(formats, tmp_path, read_new_file):
    def get_shift_hours(training_zone, new_zone):
        data = read_study_file(save_times(tmp_path / f"a.{formats[0]}", training_zone), "price")
        rows = read_new_file(save_times(tmp_path / f"b.{formats[1]}", new_zone), data)
        return 24 * (rows.X.seen[0] - data.X.seen[0])

    for zones in [("Europe/Paris", None), (None, "Europe/Paris")]:
        with pytest.raises(ValueError, match="time zone in one file and none in the other"):
            get_shift_hours(*zones)
    assert (
        get_shift_hours("Europe/Paris", "Europe/Paris")
        == get_shift_hours(None, None)
        == get_shift_hours("UTC", None)
        == 0
    )
    assert get_shift_hours("Europe/Paris", "UTC") == pytest.approx(1)
    assert get_shift_hours("UTC", "Europe/Paris") == pytest.approx(-1)


def test_r_time_zone_is_compared_with_new_rows(read_new_content):
    data = read_study_file(Path(__file__).parent / "files/survey.rds", "price", predictors="seen")
    assert read_new_content(data, "seen,id\n2021-03-01 07:00+01:00,1\n").X.seen[0] == data.X.seen[0]
    with pytest.raises(ValueError, match="time zone in one file and none in the other"):
        read_new_content(data, "seen,id\n2021-03-01 07:00,1\n")


def test_zoned_times_are_written_back_in_utc(tmp_path, read_new_file):
    path = save_times(tmp_path / "a.parquet", "Europe/Paris")
    texts = read_new_file(path, read_study_file(path, "price")).source.texts
    assert texts["seen"] == ["2021-03-01 06:00:00 UTC", "2021-03-01 18:00:00 UTC", ""]


@pytest.mark.parametrize("town", ["Genève", "Århus", "Tromsø"])
def test_short_file_is_decoded_in_the_training_files_code_page(
    town, read_content, read_new_content
):
    towns = ["Genève", "Århus", "Tromsø", "Besançon", "São Paulo", "Málaga", "Liège"] * 20
    rows = "".join(f"{name},{777 + index}\n" for index, name in enumerate(towns))
    data = read_content(f"town,y\n{rows}".encode("cp1252"))
    for encoding in ("cp1252", "utf-8"):
        new_rows = read_new_content(data, f"town,id\n{town},1\n".encode(encoding))
        assert new_rows.X["town"].tolist() == [town]
