"""``kdehpd predict``: the user's rows and conventions, the notes, and the outcomes."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from kdehpd import load
from kdehpd._spreadsheet.row_hashes import find_training_rows

PREDICT = "predict homes.kdehpd new.csv --out a.csv"
OUTPUT_COLUMNS = ["prediction", "set", "lower", "upper", "note"]


def read_cells(path):
    return (
        CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python()
    )


def test_output_is_the_models_sets_rounded_outwards(fit_output, run_command):
    result = run_command(PREDICT)
    text, table = pd.read_csv("a.csv", dtype=str), pd.read_csv("a.csv")
    pd.testing.assert_frame_equal(text.iloc[:, :4], pd.read_csv("new.csv", dtype=str))
    assert list(table)[4:] == OUTPUT_COLUMNS
    assert text[["prediction", "lower", "upper"]].stack().str.fullmatch(r"\d+\.\d").all()
    low, high = load("homes.kdehpd").predict_set(table.iloc[:, :3]).hull().T
    slack = np.concatenate([low - table.lower, table.upper - high])
    assert 0 <= slack.min() < slack.max() < 0.1
    intervals = [np.array(re.findall(r"\[(.*?), (.*?)\]", text), float) for text in table["set"]]
    pairs = zip(intervals, table["Sale Price"], strict=True)
    covered = sum(((bounds[:, 0] <= y) & (y <= bounds[:, 1])).any() for bounds, y in pairs)
    assert f"covered in {covered} of 200" in result.out
    assert "no cause for worry" in result.out


def test_output_keeps_the_separator_and_decimal_mark(fit_output, run_command, working_directory):
    (working_directory / "new.csv").write_text(
        "note;town;area;noise\n=1+1;Köln;100,5;-0,25\n", "cp1252"
    )
    assert run_command(PREDICT).status == 0
    header, row = Path("a.csv").read_bytes().decode().splitlines()
    assert header == "\ufeffnote;town;area;noise;prediction;set;lower;upper;_note"
    number = r"\d+,\d"
    bounds = rf'"\[({number}); ({number})\]"'
    assert re.fullmatch(rf"'=1\+1;Köln;100,5;-0,25;{number};{bounds};\1;\2;", row)
    assert run_command("predict homes.kdehpd new.csv --out a.xlsx").status == 0
    cells = [cell.value for cell in openpyxl.load_workbook("a.xlsx").active[2]]
    assert cells[:4] == ["=1+1", "Köln", 100.5, -0.25]
    assert cells[6] == float(row.split(";")[-3].replace(",", "."))


def test_workbook_cells_keep_their_types_and_formats(fit_output, run_command):
    texts = ["=1+1", "007", "12", "#N/A", "2024-01-31", "a\nb", "@x", "_x0041_", " x "]
    book = openpyxl.Workbook()
    book.active.append(["Homes to price"])
    book.active.append([None, "=id", "area", "town", "noise", "seen", "share", "sold"])
    for text in texts:
        escaped = text.replace("_x", "_x005F_x")
        book.active.append([None, escaped, 100.5, "Ash", 0, datetime(2024, 1, 31, 9), 0.05, True])
    for row in book.active.iter_rows(min_row=2):
        row[1].data_type, row[6].number_format = "s", "0.0%"
    book.save("new.xlsx")
    assert run_command("predict homes.kdehpd new.xlsx --out a.xlsx").status == 0
    header, *rows = read_cells("a.xlsx")
    assert header == ["=id", "area", "town", "noise", "seen", "share", "sold", *OUTPUT_COLUMNS]
    assert [row[0] for row in rows] == texts
    assert rows[0][1:7] == [100.5, "Ash", 0, datetime(2024, 1, 31, 9), 0.05, True]
    sheet = openpyxl.load_workbook("a.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet["F2"].number_format, sheet["H2"].number_format) == ("0.0%", "0.0")
    assert sheet["J2"].value < sheet["H2"].value < sheet["K2"].value


def test_codes_in_a_text_file_stay_text_in_a_workbook(fit_output, run_command, write_file):
    write_file(
        "new.csv",
        """\
        zip,card,version,rooms,day,bell,area,town,noise
        01067,1234567890123456789,1.1,3,2024-01-31,a\x07b,100,Ash,0
        80331,1234567890123456780,1.10,NA,2024-02-30,c,120,Ash,0
        """
        + "        80331,5,2,3,2024-01-31,a long row so that the file is not binary,9,Ash,0\n",
    )
    assert run_command("predict homes.kdehpd new.csv --out a.xlsx").status == 0
    _, first, second, _ = read_cells("a.xlsx")
    assert first[:7] == ["01067", "1234567890123456789", "1.1", 3, date(2024, 1, 31), "a\x07b", 100]
    assert second[:5] == ["80331", "1234567890123456780", "1.10", "NA", "2024-02-30"]


def test_percentage_response_gets_percentage_predictions(make_homes, run_command, single_split):
    frame = make_homes(48, 0)
    frame.assign(**{"Sale Price": [f"{v / 10:.1f}%" for v in frame["Sale Price"]]}).to_csv(
        "past.csv", index=False
    )
    assert "percentage points wide" in run_command("fit past.csv --target saleprice --out m").out
    assert run_command("predict m past.csv --out a.csv").status == 0
    table = pd.read_csv("a.csv")
    assert table.prediction.str.fullmatch(r"\d+\.\d%").all()
    assert abs(table.prediction.str[:-1].astype(float) - frame["Sale Price"] / 10).max() < 5


def test_notes_are_written_per_row(fit_output, run_command, write_file):
    rows = ["100,Ash,0", "1000,Ash,0", "10,Ash,0", ",Ash,0", "100,Oak,0", "100,,50", "205,Köln,0"]
    write_file("new.csv", "\n".join(["area,town,noise", *rows]))
    result = run_command(PREDICT)
    notes = pd.read_csv("a.csv").note.fillna("")
    assert [re.findall(r"(\w+) (?:is|has) .*?(outside|filled|unseen)", note) for note in notes] == [
        [],
        [("area", "outside")],
        [("area", "outside")],
        [("area", "filled")],
        [("town", "unseen")],
        [("town", "filled"), ("noise", "outside")],
        [],
    ]
    assert "(lines 3, 4), 'area' lies well outside" in result.err
    assert "See the column 'note' in 5 rows" in result.out
    assert "Outcomes" not in result.out


def test_shifted_outcomes_get_a_coverage_warning(fit_output, run_command, make_homes):
    frame = make_homes(200, 1)
    frame["Sale Price"] += 40
    frame.loc[:49, "Sale Price"] = np.nan
    frame.to_csv("new.csv", index=False)
    result = run_command(PREDICT)
    assert re.search(r"covered in \d+ of 150", result.out)
    assert re.search(r"Warning: \d+ of 150 \S+ is cause for worry", result.err)


def test_training_rows_are_excluded_from_coverage(fit_output, run_command, make_homes):
    pd.concat([make_homes(48, 0), make_homes(10, 1)]).to_csv("new.csv", index=False)
    result = run_command(PREDICT)
    assert "48 rows also found among the past rows" in result.out
    assert re.search(r"covered in \d+ of 10 ", result.out)
    assert len(pd.read_csv("a.csv")) == 58


def test_training_rows_are_distinguished_from_ties_by_order():
    rng = np.random.default_rng(0)
    training, new = rng.integers(30, size=(2, 150)).astype(np.uint64)
    assert (
        find_training_rows(np.append(training, new[:10]), training).tolist()
        == [True] * 150 + [False] * 10
    )
    assert not find_training_rows(new, training).any()
    assert not find_training_rows(np.sort(new), np.sort(training)).any()
    assert find_training_rows(np.sort(np.append(training, new)), training) is None


def test_undercovered_group_is_named_despite_total_coverage(make_homes, run_command, single_round):
    make_homes(40, 0).to_csv("past.csv", index=False)
    assert run_command("fit past.csv --target saleprice --group town --out m").status == 0
    frame = make_homes(100, 1).assign(town=lambda f: f.town.mask(f.index < 5, "Oak"))
    frame.loc[:4, "Sale Price"] += 1000
    frame.to_csv("new.csv", index=False)
    result = run_command("predict m new.csv --out a.csv")
    assert "That total is no cause for worry" in result.out
    assert re.findall(r"Group '(\w+)' is cause for worry", result.err) == ["Oak"]


def test_localised_negative_numbers_are_not_escaped(fit_output, run_command, write_file):
    cells = ["-0,7\u202f%", "-1\u00a0234,50", "-3,00 EUR", "-2+A1"]
    write_file("new.csv", "a;b;c;d;area;town;noise\n" + ";".join(cells) + ";100,5;Ash;0\n")
    assert (
        run_command(PREDICT).status
        == run_command("predict homes.kdehpd new.csv --out a.xlsx").status
        == 0
    )
    assert pd.read_csv("a.csv", sep=";").iloc[0, :4].tolist() == [*cells[:3], "'-2+A1"]
    cell = openpyxl.load_workbook("a.xlsx").active["A2"]
    assert (cell.value, cell.number_format) == (-0.007, "0.0%")


def test_workbook_percentages_and_durations_keep_their_format(
    run_command, single_split, write_file
):
    book, rng = openpyxl.Workbook(), np.random.default_rng(0)
    book.active.append(["full", "time"])
    for full in rng.integers(40, 100, 48).tolist():
        book.active.append([full / 100, timedelta(minutes=20 * full + int(rng.integers(30)))])
        book.active.cell(book.active.max_row, 1).number_format = "0%"
    book.save("past.xlsx")
    for target, pattern in ("time", r"\d+:\d\d"), ("full", r"\d+%"):
        assert run_command(f"fit past.xlsx --target {target} --out {target}").status == 0
        assert run_command(f"predict {target} past.xlsx --out {target}.csv").status == 0
        table = pd.read_csv(f"{target}.csv")
        assert table[["prediction", "lower", "upper"]].stack().str.fullmatch(pattern).all()
        assert re.fullmatch(r"\d\d% \d+:\d\d:00", f"{table.full[0]} {table.time[0]}")
    write_file("points.csv", "full\n85\n")
    assert "Write it in the same way" in run_command("predict time points.csv --out a.csv").err
    write_file("shares.csv", "full\n0.85\n")
    assert run_command("predict time shares.csv --out a.csv").status == 0


def test_invalid_outcomes_do_not_block_predictions(fit_output, run_command, make_homes):
    make_homes(3, 1).assign(**{"Sale Price": ["300", "TBD", "400"]}).to_csv("new.csv", index=False)
    result = run_command(PREDICT)
    assert result.status == 0
    assert "not compared" in result.err
    assert " of 2 " in run_command(f"{PREDICT} --overwrite --missing TBD").out


def test_output_is_replaced_only_with_overwrite(fit_output, run_command, working_directory):
    (working_directory / "a.csv").write_text("last week")
    result = run_command(PREDICT)
    assert (result.status, (working_directory / "a.csv").read_text()) == (2, "last week")
    assert "--out a-2.csv" in result.err
    assert run_command(f"{PREDICT} --overwrite").status == 0
    assert len(pd.read_csv("a.csv")) == 200


@pytest.mark.parametrize("name", ["one", "joint"])
def test_format_1_model_gives_its_stored_predictions(name, run_command):
    stored = Path(__file__).parent / "format-1"
    result = run_command(f"predict '{stored / name}.kdehpd' '{stored / 'new.csv'}' --out a.csv")
    assert "2 rows also found among the past rows" in result.out
    actual, expected = (
        pd.read_csv(file, sep=";", dtype=str) for file in ("a.csv", stored / f"{name}.csv")
    )
    pd.testing.assert_frame_equal(actual.drop(columns="note"), expected.drop(columns="note"))
    assert actual.note.isna().tolist() == expected.note.isna().tolist()
