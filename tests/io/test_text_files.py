"""Every common dialect of a text file gives the same result as the clean file."""

import csv

import pandas as pd
import pytest


def to_csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def format_numbers(frame, pattern, marks=",."):
    translation = str.maketrans(",.", marks)
    columns = frame[["floor area", "price"]]
    texts = columns.map(
        lambda value: pattern.format(value).translate(translation), na_action="ignore"
    )
    return frame.assign(**texts)


def insert_line(text, position, line):
    lines = text.splitlines()
    return "\n".join([*lines[:position], line, *lines[position:]])


IMPORT_ID = '"{""ImportId"":""QID1""}"'
VARIANTS = {
    "clean": to_csv,
    **{
        name: lambda f, name=name: to_csv(f).encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "mac roman": lambda f: to_csv(f).encode("mac_roman"),
    "decomposed accents": lambda f: to_csv(f).replace("ü", "u\u0308"),
    "windows line ends": lambda f: to_csv(f, lineterminator="\r\n"),
    "doubled line ends": lambda f: to_csv(f, lineterminator="\r\r\n"),
    "old mac line ends": lambda f: to_csv(f, lineterminator="\r"),
    "end-of-file mark": lambda f: to_csv(f) + "\x1a",
    "tabs": lambda f: to_csv(f, sep="\t"),
    "pipes": lambda f: to_csv(f, sep="|"),
    "spaces": lambda f: to_csv(f, sep=" ", na_rep="NA"),
    "single spaces with empty cells": lambda f: to_csv(f, sep=" "),
    "spaces under a sentence": lambda f: "The price of six new homes\n" + to_csv(f, sep=" "),
    "survey export": lambda f: insert_line(
        to_csv(f), 1, "Where?,1. Size?,Rooms?,When?,Garden?,Paid?\n" + ",".join([IMPORT_ID] * 6)
    ),
    "labels and units": lambda f: insert_line(to_csv(f), 1, "Town,Size,,,,Paid\n,m2,,,,EUR"),
    "declared separator": lambda f: "sep=;\n" + to_csv(f, sep=";"),
    "decimal commas": lambda f: to_csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: to_csv(f, decimal=","),
    "thousands commas": lambda f: to_csv(format_numbers(f, "{:,}")),
    "thousands points": lambda f: to_csv(format_numbers(f, "{:,}", ".,"), sep=";"),
    "thousands spaces": lambda f: to_csv(format_numbers(f, "{:,}", "\u202f,"), sep=";"),
    "thousands apostrophes": lambda f: to_csv(format_numbers(f, "{:,}", "'."), sep=";"),
    "dollars": lambda f: to_csv(format_numbers(f, "${:,.2f} ")),
    "euros": lambda f: to_csv(format_numbers(f, "{:,.2f} €", ".,"), sep=";").encode("cp1252"),
    "all quoted": lambda f: to_csv(f, quoting=csv.QUOTE_ALL),
    "padded": lambda f: to_csv(f, sep=";", quoting=csv.QUOTE_ALL).replace(";", " ; "),
    "other names": lambda f: to_csv(f.rename(columns=lambda name: f" {name.upper()}\u00a0")),
    "title": lambda f: "Price\nExported on,2024-01-31\nResponse,price\n\n" + to_csv(f),
    "padded title": lambda f: "Homes, 2024;;;;;\n;;;;;\n" + to_csv(f, sep=";", decimal=","),
    "names of groups above": lambda f: "Place,Size,Size,Sale,Size,Sale\n" + to_csv(f),
    "units": lambda f: insert_line(to_csv(f), 1, ",m2,,,,EUR"),
    "empty rows": lambda f: "\n" + insert_line(to_csv(f), 4, ",,,,,\n  \n") + "\n,,,,,\n\n",
    "empty columns": lambda f: "".join(f",{line},,\n" for line in to_csv(f).splitlines()),
    "trailing separators": lambda f: to_csv(f).replace("\n", ",\n").replace(",\n", "\n", 1),
    "two files joined": lambda f: to_csv(f[:10]) + "\ufeff" + to_csv(f[10:]),
    "comments": lambda f: (
        "# made by a script\n" + insert_line(to_csv(f), 7, "# checked up to here")
    ),
    "footnotes": lambda f: to_csv(f) + "\nSource: land registry\n* provisional\n",
    "totals": lambda f: to_csv(f) + f"Total,,,,,{f.price.sum()}\nAverage,,3,,,9\n",
    "statistics": lambda f: to_csv(f) + "Mean,5,3,,,9\nMin,1,1,,,2\nMax,9,6,,,20\n",
    "total first": lambda f: insert_line(to_csv(f), 1, f"All homes (total),,,,,{f.price.sum()}"),
    "unlabelled total": lambda f: to_csv(f) + f",,,,,{f.price.sum()}\n",
    "subtotal": lambda f: insert_line(to_csv(f), 6, f"Subtotal,,,,,{f.price[:5].sum()}"),
    "pandas index": lambda f: to_csv(f, index=True),
    "pandas index saved twice": lambda f: to_csv(f.reset_index(names="Unnamed: 0"), index=True),
    "R row names": lambda f: to_csv(f, index=True, index_label=False, quoting=csv.QUOTE_ALL),
    "yes and no": lambda f: to_csv(f.assign(garden=f.garden.map({True: "Yes", False: "no"}))),
    "serial dates": lambda f: to_csv(f.assign(sold=(f.sold - pd.Timestamp("1899-12-30")).dt.days)),
    **{
        f"missing as {mark}": lambda f, mark=mark: to_csv(f, na_rep=mark)
        for mark in ["NA", "n/a", "NaN", "NULL", "None", "#N/A", "-", "?", ".", "\\N", " "]
    },
    **{
        f"dates as {date_format}": lambda f, date_format=date_format: to_csv(
            f, date_format=date_format
        )
        for date_format in [
            *["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%d%b%Y"],
            *["%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"],
            *["%Y%m%dT%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d%H%M%S", "%Y%m%d_%H%M", "%d%b%Y:%H:%M:%S"],
        ]
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variant_reads_as_the_clean_file(variant, homes, read_content, assert_is_homes):
    assert_is_homes(read_content(VARIANTS[variant](homes), "price", group="town"))


def test_trailing_separator_is_ignored(read_content):
    data = read_content("x,y\n3,8,\n")
    assert (data.X.to_dict("list"), data.y.tolist()) == ({"x": [3]}, [8])


def test_line_breaks_inside_quotes(read_content):
    data = read_content('"floor\narea",y\n"two\r\nlines",1\n"say ""no""",2\n')
    assert data.X.to_dict("list") == {"floor area": ["two lines", 'say "no"']}


def test_rows_without_a_response_are_counted(read_content):
    data = read_content("x,y\na,1\nb,\nc,NA\nd,4\ne,\n")
    assert data.y.tolist() == [1, 4]
    assert data.X.x.cat.categories.tolist() == ["a", "d"]
    assert "Dropped 3 rows without a response: lines 3, 4, 6." in data.notes


@pytest.mark.parametrize("footnote", ["Source: A, B", "2 rows exported", "End"])
def test_footnote_in_the_response_column_is_skipped(footnote, read_content):
    assert read_content(f"y,x\n1,2\n4,5\n\n{footnote}\n").y.tolist() == [1, 4]


def test_short_lines_are_noted(read_content):
    data = read_content("y,a,b\n1,2,3\n4,5\n")
    assert data.X.b.isna().tolist() == [False, True]
    assert any("fewer cells" in note for note in data.notes)


@pytest.mark.parametrize(
    "labels",
    [
        ["Average", "Good", "Poor", "Average"],
        ["Ann", "Bob", "Cy", "Max"],
        ["Total Wine", "Shop", "Stall", "Mean Bean"],
        ["Partial", "Total knee", "Partial", "Total knee"],
    ],
)
def test_labels_that_only_resemble_totals_are_kept(labels, read_content):
    assert (
        read_content("x,y\n" + "".join(f"{label},2\n" for label in labels)).X.x.tolist() == labels
    )


def test_a_value_equal_to_the_target_is_not_the_header(read_content, assert_rejected):
    assert read_content(",kind,price\n0,price,5\n1,tax,6\n", "price").y.tolist() == [5, 6]
    assert read_content("a,2020\n2020,7\n1,8\n", 2020).y.tolist() == [7, 8]
    assert_rejected(lambda: read_content("a,b\n1,3\n4,5\n", 3), "no column '3'")
    assert_rejected(lambda: read_content("a,b\nnorth,3\nsouth,5\n", "north"), "no column 'north'")


def test_options_override_detection(read_content):
    assert read_content("y,old\nx,y\n1,2\n", header_row=2).X.to_dict("list") == {"x": [1]}
    assert read_content("x:y\n1:2\n", separator=":").y.tolist() == [2]
    assert read_content("x\ty\n1\t2\n", separator="tab").y.tolist() == [2]


@pytest.mark.parametrize(
    ("content", "phrases"),
    [
        ("", ["empty", "study.path"]),
        ("x,y\n", ["no rows"]),
        ("y\n1\n2\n", ["only one column", "study.separator"]),
        ("x:y\n1:2\n", ["only one column", "study.separator"]),
        ("1,2\n3,4\n", ["no header", "study.header_row=0"]),
        ("n,a,b,2\ns,a,c,4\n", ["no header", "study.header_row=0"]),
        ("a,2019,2020\ns,3,4\n", ["no column 'y'"]),
        ("a b y\n1 2 3\n4 6\n7 8 9\n", ["Line 3 has 2 cells", "write NA"]),
        ("a b y\n1 2 3\nNew York 5 6\n7 8 9\n", ["Line 3 has 4 cells"]),
        ("a\t\ty\tb\n1\t\t2\t\n40\t5\t6\n", ["Line 3 has 3 cells"]),
        ("a b y\n1 2\n4 6\n", ["Line 2 has 2 cells"]),
        ("x,y\n1,2\n1,200,3\n", ["Line 3 has 3 cells", "study.separator"]),
        ("x,y,\n1,2,\n1,200,3,\n", ["Line 3 has 4 cells"]),
        ('x,y\n"a,1\nb,2\n"c",3\n', ["Line 2", "quotation mark"]),
        ('x,y\na,1\n"b,2\nc,3\n', ["Line 3", "quotation mark"]),
        (bytes(range(256)) * 4, ["not text"]),
        (b"\xd0\xcf\x11\xe0" + bytes(100), [".xls", "study.path"]),
        (b"\x1f\x8b\x08", ["compressed"]),
        ('[{"x": 1, "y": 2}]', ["JSON"]),
        ("x,y\n1,\n2,NA\n", ["no values"]),
    ],
)
def test_unreadable_files_are_rejected(content, phrases, read_content, assert_rejected):
    assert_rejected(lambda: read_content(content), *phrases)


@pytest.mark.parametrize(
    "text",
    [
        "# a b y\n1 2 3\n40 5 6\n",
        "#a b y\n1 2 3\n40 5 6\n",
        "% a b y\n1 2 3\n# a comment here\n40 5 6\n",
        "# values of y\n# a b y\n1 2 3\n40 5 6\n",
        "# a   b   y\n  1   2   3\n 40   5   6\n",
        "# a,b,y\n1,2,3\n40,5,6\n",
        "  a  b\t y\n  1  2\t 3\n 40  5   6\n",
        "a\t\tb\ty\n1\t\t2\t3\n40\t5\t6\n",
        "a b\ty\n1 2\t3\n40 5\t6\n",
        "Invented data on the y of two homes\n\na b y\n1 2 3\n40 5 6\n",
    ],
)
def test_whitespace_separators_and_commented_headers(text, read_content):
    data = read_content(text)
    assert (data.X.to_numpy().tolist(), data.y.tolist()) == ([[1, 2], [40, 5]], [3, 6])
    assert read_content(text, "a").y.tolist() == [1, 40]


def test_aligned_columns_keep_their_blank_cells(read_content):
    data = read_content(
        "town        a   y\nNew York        3\nLyon       40   6\n            5   7\n"
    )
    assert data.X.astype(object).fillna("").to_dict("list") == {
        "town": ["New York", "Lyon", ""],
        "a": ["", 40, 5],
    }
    assert data.y.tolist() == [3, 6, 7]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_file_without_a_header_gets_numbered_columns(separator, read_content):
    data = read_content("n,1,3\ns,2,5\n".replace(",", separator), "column_3", header_row=0)
    assert data.X.to_dict("list") == {"column_1": ["n", "s"], "column_2": [1, 2]}
    assert data.y.tolist() == [3, 5]


def test_eurostat_flags_are_ignored(read_content):
    text = (
        "unit,geo\\TIME_PERIOD\t2019 \t2020 \nPC,AT\t: c\t3.5 p\nPC,BE\t2.5 be\t4 \nPC,CZ\t1\t: \n"
    )
    data = read_content(text, 2020)
    assert (data.X["2019"].fillna(-1).tolist(), data.y.tolist()) == ([-1, 2.5], [3.5, 4])


@pytest.mark.parametrize(
    ("separator", "names"),
    [("\t", "1 5"), ("\t", "Ann Bob"), (";", "1 2"), (",", "1 2"), (" ", "1 2")],
)
def test_row_names_without_quotes(separator, names, read_content):
    text = "town area y\n{} Oak 84.9 238.7\n{} Ash 50.9 180.1\n".format(*names.split())
    data = read_content(text.replace(" ", separator))
    assert (data.X.area.tolist(), data.y.tolist()) == ([84.9, 50.9], [238.7, 180.1])
    assert any("row name" in note for note in data.notes)


@pytest.mark.parametrize(
    "text",
    ["id,y\n1,2,5\n2,3,5\n", "name,y\nLee, Ann,2\nRoe, Bob,3\n", "x\ty\n1.5\t2\ta\n2.5\t3\tb\n"],
)
def test_value_split_in_every_row_is_not_a_row_name(text, read_content, assert_rejected):
    assert_rejected(lambda: read_content(text), "Line 2 has 3 cells")


@pytest.mark.parametrize(
    "legend",
    [
        "area: floor (m2)\nwind: direction (0 = north, 90 = east)\n\nSource: Office, 2001-2025",
        "Legend\n1 = north, 2 = east, 3 = south, 4 = west\nEnd",
        "Source: Office, 2024",
        "area,floor area,m2\nwind,10 m above ground,degrees",
    ],
)
def test_legend_after_an_empty_line_is_skipped(legend, read_content):
    data = read_content(f"area,y,wind\n1,5,90\n2,7,10\n\n{legend}\n")
    assert (data.X.area.tolist(), data.y.tolist()) == ([1, 2], [5, 7])
    assert any(note.startswith("Skipped line") for note in data.notes)


def test_rows_that_resemble_a_legend_are_not_dropped(read_content):
    assert read_content("x,y,z\ndose: low,5,1\n\ndose: high,7,\n").y.tolist() == [5, 7]
    assert read_content("film,y\nUp,5\n\nAlien: Covenant,7\n").y.tolist() == [5, 7]
