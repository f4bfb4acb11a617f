"""The formats that store numbers and dates as such, and compressed files."""

import bz2
import gzip
import lzma
import re
import sys
from datetime import datetime
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pyreadstat
import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from pyarrow import feather

from kdehpd._io import limits
from kdehpd._io.formats import r, workbook
from kdehpd.experiments.datasets.user_file import read_study_file

FILES = Path(__file__).parent / "files"


def build_workbook(merged=(), **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(content := BytesIO())
    return content.getvalue()


def to_xlsx(frame, **options):
    frame.to_excel(content := BytesIO(), engine="openpyxl", **options)
    return content.getvalue()


def capture_bytes(write):
    write(content := BytesIO())
    return content.getvalue()


def build_zip(**members):
    with ZipFile(content := BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def to_ods(frame):
    def format_cell(value):
        if pd.isna(value):
            return "<table:table-cell/>"
        kind, key = "float", "value"
        if isinstance(value, str):
            kind, key = "string", "string-value"
        elif isinstance(value, bool):
            kind, key, value = "boolean", "boolean-value", str(value).lower()
        elif isinstance(value, pd.Timestamp):
            kind, key, value = "date", "date-value", value.date()
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}"/>'

    rows = [frame.columns, *frame.astype(object).to_numpy()]
    cells = "".join(
        f"<table:table-row>{''.join(map(format_cell, row))}</table:table-row>" for row in rows
    )
    return build_zip(
        **{
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<table:table table:name="homes">{cells}</table:table>',
        }
    )


def to_arff(frame):
    kinds = ["{'Köln, Süd',Lyon}", "REAL", "integer", "date yyyy-MM-dd", "string", "numeric"]
    names = "".join(f"@attribute '{n}' {kind}\n" for n, kind in zip(frame, kinds, strict=True))
    rows = frame.to_csv(index=False, header=False, quotechar="'", na_rep="?")
    return f"% Invented\n@RELATION homes\n{names}\n@DATA\n% a comment\n{rows}"


def to_csv(frame):
    return frame.to_csv(index=False).encode()


VARIANTS = {
    "ods": to_ods,
    "arff": to_arff,
    "feather": lambda f: capture_bytes(f.assign(band=pd.interval_range(0, 30)).to_feather),
    "gzip": lambda f: gzip.compress(to_csv(f)),
    "bzip2": lambda f: bz2.compress(to_csv(f)),
    "xz": lambda f: lzma.compress(to_csv(f)),
    "zstd": lambda f: pa.compress(to_csv(f), "zstd", asbytes=True),
    "zip": lambda f: build_zip(**{"homes.csv": to_csv(f), "__MACOSX/._homes.csv": ""}),
    "gzipped xlsx": lambda f: gzip.compress(to_xlsx(f, index=False)),
    "stata": lambda f: capture_bytes(
        lambda file: (
            f.rename(columns={"floor area": "area"})
            .astype({"area": "float32", "town": "category"})
            .to_stata(file, write_index=False, version=118)
        )
    ),
    "xlsx": lambda f: to_xlsx(f, index=False),
    "xlsx with an index, away from the corner": lambda f: to_xlsx(f, startrow=3, startcol=2),
    "xlsx of text": lambda f: to_xlsx(f.astype(str).where(f.notna()), index=False),
    "parquet": lambda f: f.to_parquet(),
    "parquet with an index": lambda f: f.set_axis(np.arange(30) ** 2).to_parquet(),
    "parquet with a named index": lambda f: f.set_index("town").to_parquet(),
    "parquet of other types": lambda f: (
        f.astype({"town": "category", "floor area": "float32", "rooms": "Int8"})
        .assign(sold=f.sold.dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata"))
        .assign(price=f.price.map(lambda price: Decimal(int(price))), tags=[["a"]] * 30)
        .to_parquet()
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variant_reads_as_the_csv_file(variant, homes, read_content, assert_is_homes):
    assert_is_homes(read_content(VARIANTS[variant](homes), "price", group="town"))


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([1, None, 2.5], ["1", "missing", "2.5"]),
        ([True, False, True], ["true", "false", "true"]),
        (pd.to_datetime(["2024-01-31"] * 3), ["2024-01-31"] * 3),
    ],
)
def test_group_labels_do_not_depend_on_the_format(values, labels, read_content):
    frame = pd.DataFrame({"g": values, "y": [4, 5, 6]})
    for content in [frame.to_csv(index=False), to_xlsx(frame, index=False), frame.to_parquet()]:
        assert read_content(content, group="g").groups.tolist() == labels


def test_native_numbers_have_no_ambiguous_decimal_mark(read_content):
    content = build_workbook(data=[["x", "y"], [1.234, "1.234,5"], ["2,5", 7]])
    data = read_content(content, decimal="comma")
    assert (data.X.x.tolist(), data.y.tolist()) == ([1.234, 2.5], [1234.5, 7])


def test_sheet_is_detected_or_selected(read_content, assert_rejected):
    codebook, old, new = (
        [["name", "meaning"], ["y", "price"]],
        [["x", "y"], [1, 2]],
        [["x", "y"], [3, 4]],
    )
    assert read_content(build_workbook(codebook=codebook, empty=[], data=new)).y.tolist() == [4]
    both = build_workbook(**{"Old": old, "2020": new})
    assert_rejected(lambda: read_content(both), "'Old', '2020'", "study.sheet")
    assert [read_content(both, sheet=sheet).y[0] for sheet in ["old", 2020, 1, 2]] == [2, 4, 2, 4]
    assert_rejected(lambda: read_content(both, sheet="olde"), "type study.sheet=Old")


def test_merged_cells_belong_to_each_of_their_rows(read_content):
    content = build_workbook(["A2:A3"], data=[["x", "y"], ["a", 1], [None, 2], [None, 3]])
    assert read_content(content).X.x.cat.codes.tolist() == [0, 0, -1]


def test_uncalculated_formulas_are_rejected(read_content, assert_rejected):
    content = build_workbook(data=[["x", "y"], [1, 5], [2, "=A3*3"]])
    assert_rejected(lambda: read_content(content), "'y'", "formulas")
    with ZipFile(BytesIO(content)) as source, ZipFile(saved := BytesIO(), "w") as calculated:
        for name in source.namelist():
            calculated.writestr(
                name,
                source.read(name)
                .replace(b"</f><v />", b"</f><v>6</v>")
                .replace(b"</f><v></v>", b"</f><v>6</v>"),
            )
    assert read_content(saved.getvalue()).y.tolist() == [5, 6]


def test_damaged_files_are_rejected(homes, read_content, assert_rejected):
    assert_rejected(lambda: read_content(to_xlsx(homes)[:-200]), "damaged")
    assert_rejected(lambda: read_content(homes.to_parquet()[:-200]), "damaged")
    with ZipFile(content := BytesIO(), "w") as archive:
        archive.writestr("homes.csv", "x,y\n1,2\n")
        archive.writestr("notes.txt", "")
    assert_rejected(
        lambda: read_content(content.getvalue()), "'homes.csv', 'notes.txt'", "study.path"
    )
    for name in ["survey.rds", "labelled.sav", "labelled.dta", "survey.xls"]:
        truncated = (FILES / name).read_bytes()[:300]
        assert_rejected(lambda truncated=truncated: read_content(truncated, "price"), "damaged")


def test_formulas_saved_as_zero_are_rejected(read_content, assert_rejected):
    members = read_zip(build_workbook(data=[["x", "y"], [1, "=A2*3"], [2, "=A3*3"]]))
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", members[sheet])
    assert_rejected(lambda: read_content(build_zip(**members)), "'y'", "formulas")
    # A spreadsheet that has calculated them no longer requests recalculation on load.
    members["xl/workbook.xml"] = members["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    assert read_content(build_zip(**members)).y.tolist() == [0, 0]


def test_distant_cell_is_rejected_before_the_sheet_is_allocated(read_content, assert_rejected):
    book = Workbook()
    book.active.append(["x", "y"])
    book.active["CCC1000000"] = 1
    assert_rejected(lambda: read_content(capture_bytes(book.save)), "25,000,000 cells")


def test_xls_file_is_read():
    data = read_study_file(FILES / "survey.xls", "price")
    assert data.X.to_dict("list") == {
        "town": ["Zürich", "Zürich", "Lyon"],
        "area": [1.125, 80.25, 2.5],
        "sold": [44256, 44257, 44258],
    }


@pytest.mark.parametrize("name", ["survey.rds", "survey.rda", "survey.sas7bdat.gz"])
def test_files_written_by_r(name):
    expected = pd.DataFrame(
        {
            "town": pd.Categorical(["Zürich", "Lyon", None, "Lyon"]),
            "ward": pd.Categorical(["10", "20", "10", "30"]),
            "rooms": [2, None, 3, 5],
            "area": [41.5, 80.25, None, 120],
            "sold": [44256, 16565, 43890, None],
            "seen": [44256.25, 44256.75, None, 44256.25],
            "garden": [1, 0, None, 1],
        }
    )
    data = read_study_file(FILES / name, "price")
    columns = ["rooms", "area", "sold"] if "sas" in name else list(expected)
    pd.testing.assert_frame_equal(data.X, expected[columns], check_exact=True)
    assert data.y.tolist() == [100.5, 200, 300, 450]


def test_ambiguous_or_oversized_r_files_are_rejected(assert_rejected, monkeypatch):
    assert_rejected(
        lambda: read_study_file(FILES / "two.rda", "price"), "'survey', 'copy'", "study.sheet"
    )
    assert read_study_file(FILES / "two.rda", "price", sheet="copy").y.tolist() == [5, 6]
    monkeypatch.setattr(r, "MAX_STRING_COUNT", 10)
    assert_rejected(
        lambda: read_study_file(FILES / "two.rda", "price"), "10 cells of text", "factors"
    )
    monkeypatch.setitem(sys.modules, "rdata", None)
    assert_rejected(
        lambda: read_study_file(FILES / "two.rda", "price"), "clone", "pip install '.[r]'"
    )


@pytest.mark.parametrize("name", ["labelled.sav", "labelled.dta", "labelled.rds"])
def test_value_labels_and_declared_missing_codes(name):
    data = read_study_file(FILES / name, "price", group="tenure")
    assert data.y.tolist() == [5, 6, 7, 8]
    assert data.groups.tolist() == ["Owner", "Tenant", "missing", "Owner"]
    assert data.X.tenure.cat.categories.tolist() == ["Owner", "Tenant"]
    np.testing.assert_array_equal(data.X.age, [30, np.nan, 45, 90])
    assert any("'90 = 90 or more'" in note for note in data.notes)
    assert read_study_file(FILES / name, "tenure").y.tolist() == [1, 2, 1, 2]
    for code in [2, "tenant"]:
        assert read_study_file(FILES / name, "price", missing=code).X.tenure.count() == 2


@pytest.mark.parametrize("write", [pyreadstat.write_xport, pyreadstat.write_por])
def test_transport_files(write, tmp_path):
    write(pd.DataFrame({"X": [1.5, None], "Y": [3.0, 4.0]}), str(tmp_path / "data"))
    data = read_study_file(tmp_path / "data", "y")
    np.testing.assert_array_equal([data.X.X, data.y], [[1.5, np.nan], [3, 4]])


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("codes", [[24, 11, 24], ["24", "11", "24"], [24.0, 11.0, 24.0]])
def test_declared_categories_are_preserved(write, codes, read_content):
    frame = pd.DataFrame({"x": pd.Categorical(codes), "y": [1, 2, 4]})
    assert read_content(capture_bytes(getattr(frame, write))).X.x.tolist() == ["24", "11", "24"]


def test_nominal_and_sparse_arff(read_content, assert_rejected):
    start = "@relation r\n@attribute x {1,2}\n@attribute y real\n@data\n"
    assert read_content(start + "2,5\n1,6\n").X.x.tolist() == ["2", "1"]
    assert_rejected(lambda: read_content(start + "2,5\n1\n"), "Line 6 has 1 cells")
    assert_rejected(lambda: read_content(start + "{0 2, 1 5}\n"), "sparse")


def test_date_beyond_the_year_9999(read_content):
    table = pa.table({"x": [1, 2], "until": pa.array([0, 3_000_000], pa.date32()), "y": [3, 5]})
    content = capture_bytes(lambda file: pq.write_table(table, file))
    assert list(read_content(content, predictors="x").X) == ["x"]
    assert read_content(content).X["until"].tolist() == [25_569, 3_025_569]


@pytest.mark.parametrize("compress", [gzip.compress, lambda content: build_zip(table=content)])
def test_size_limit_applies_after_decompression(
    compress, read_content, assert_rejected, monkeypatch
):
    monkeypatch.setitem(limits.MAX_SIZES, "megabytes_after_decompression", 0.004)
    content = b"x,y\n" + b"1,2\n" * 999
    assert len(read_content(compress(content)).y) == 999
    assert_rejected(
        lambda: read_content(compress(content + b"\n")), "megabytes after decompression"
    )


def to_list(column):
    return [None if pd.isna(value) else value for value in column]


def build_formatted_xlsx(cells, number_format, epoch=WINDOWS_EPOCH):
    book = Workbook()
    book.epoch = epoch
    book.active.append(["x", "y"])
    for row, cell in enumerate(cells, 2):
        book.active.append([cell, 70 + row**2])
        book.active.cell(row, 1).number_format = number_format
    return capture_bytes(book.save)


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("number_format", ["h:mm", "mm:ss", "[h]:mm", '[$-F400]hh"d"mm\\ AM/PM'])
def test_durations_in_a_workbook(number_format, epoch, read_content):
    days = [0.25, 1, 1.125, 59.5, 60.5, 400, -0.25, -1.25]
    data = read_content(build_formatted_xlsx([*days, "NA"], number_format, epoch))
    assert to_list(data.X.x) == [*days, None]
    assert "'x' holds durations, read as days: 6 hours is 0.25." in data.notes
    assert read_content(
        build_formatted_xlsx([0.25, 0.5], number_format, epoch), "x"
    ).y.tolist() == [0.25, 0.5]


@pytest.mark.parametrize(("epoch", "offset"), [(WINDOWS_EPOCH, 0), (MAC_EPOCH, 1462)])
def test_early_dates_in_a_workbook(epoch, offset, read_content):
    data = read_content(build_formatted_xlsx([-400.25, 100, 45_000], "yyyy-mm-dd h:mm", epoch))
    assert (data.X.x - offset).tolist() == [-400.25, 100, 45_000]
    assert data.table.formats["x"].kind == "datetime"


def test_times_in_an_xls_file_with_the_1904_epoch():
    assert read_study_file(FILES / "times_1904.xls.gz", "y").X.to_dict("list") == {
        "builtin": [0.25, 1.125, -1.25],
        "custom": [0.25, 1.125, -1.25],
        "sold": [44_462, 1_472, 1_062],
    }


def read_zip(content):
    with ZipFile(BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_ods_durations_and_a_missing_mimetype(read_content):
    parts = read_zip(to_ods(pd.DataFrame({"x": ["PT06H00M00S", "PT51H00M00S", "-P1DT6H"], "y": 1})))
    parts["content.xml"] = re.sub(
        rb'"string" office:string-value(="-?P)',
        rb'"time" office:time-value\1',
        parts["content.xml"],
    )
    assert read_content(build_zip(**parts)).X.x.tolist() == [0.25, 2.125, -1.25]
    del parts["mimetype"]
    assert read_content(build_zip(**parts)).X.x.tolist() == [0.25, 2.125, -1.25]


@pytest.mark.parametrize("empty", [b"<v></v>", b"<v/>"])
def test_formulas_that_all_evaluate_to_empty_text(empty, read_content):
    parts = read_zip(build_workbook(data=[["x", "flag", "y"], [1, '=""', 5], [2, '=""', 7]]))
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = re.sub(rb'><f>""</f><v ?(/>|></v>)', b' t="str"><f>""</f>' + empty, parts[sheet])
    assert read_content(build_zip(**parts)).X.to_dict("list") == {"x": [1, 2]}


def build_arrow_file(cells, write=feather.write_feather, **options):
    table = pa.table({"x": cells, "y": [70, 71, 74][: len(cells)]})
    return capture_bytes(lambda file: write(table, file, **options))


def write_stream(table, file):
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)


@pytest.mark.parametrize("write", [feather.write_feather, write_stream])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (pa.array([21_600, None], pa.time32("s")), [0.25, None]),
        (pa.array([21_600 * 10**9, None], pa.time64("ns")), [0.25, None]),
        (pa.array([-21_600, 86_400 * 10**9, None], pa.duration("s")), [-0.25, 1e9, None]),
        (pa.array([864, None], pa.duration("ns")), [pytest.approx(1e-11, abs=0), None]),
        (pa.array([86_400_000, None], pa.date64()), [25_570, None]),
        (pa.array([21_600 * 10**9 + 1, None], pa.timestamp("ns")), [25_569.25, None]),
        (pa.array(np.float16([0.1, 2]), mask=np.array([False, True])), [0.1, None]),
        (pa.array([" a", None], pa.string_view()), ["a", None]),
        (pa.array(["a", None], pa.large_string()), ["a", None]),
        (pc.run_end_encode(pa.array([1.5, 1.5, None])), [1.5, 1.5, None]),
        (
            pa.DictionaryArray.from_arrays(
                pa.array([1, 0, None], pa.uint32()), pa.array(["null", "yes"], pa.string_view())
            ),
            ["yes", "null", None],
        ),
    ],
)
def test_arrow_types(cells, expected, write, read_content):
    assert to_list(read_content(build_arrow_file(cells, write)).X.x) == expected


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_periods_become_their_first_days(write, read_content):
    frame = pd.DataFrame({"x": pd.array(["1970-02", None], "period[M]"), "y": [1, 2]})
    assert to_list(read_content(capture_bytes(getattr(frame, write))).X.x) == [25_600, None]


def test_distant_dates_do_not_overflow(read_content, assert_rejected):
    last = pa.array([datetime(9999, 12, 31), None], pa.timestamp("us"))
    content = build_arrow_file(last, pq.write_table, use_deprecated_int96_timestamps=True)
    assert to_list(read_content(content).X.x) == [2_958_465, None]
    for kind, infinity in [(pa.date32(), 2**31 - 1), (pa.timestamp("us"), 2**63 - 1)]:
        content = build_arrow_file(pa.array([0, 0, infinity], kind))
        assert_rejected(lambda content=content: read_content(content), "holds dates", "row 3")


def build_arff(kind, *cells):
    rows = "".join(f"{cell},{70 + row**2}\n" for row, cell in enumerate(cells))
    return f"@relation r\n@attribute x {kind}\n@attribute y real\n@data\n{rows}"


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        ("{none,yes}", ["none", "yes", "?"], ["none", "yes", None]),
        ("{1,2,unknown}", ["1", "2", "unknown"], ["1", "2", "unknown"]),
        ("{'?',n/a}", ["'?'", "n/a", " ? "], ["?", "n/a", None]),
        ("string", ['"it\'s, 5 %"', r"'a \'b\''"], ["it's, 5 %", "a 'b'"]),
        ('date "MM/dd/yyyy"', ["03/01/2021", "?"], [44_256, None]),
        ("date yy.MM.dd", ["21.03.01"], [44_256]),
        ("date \"dd-MM-yyyy'T'HH.mmZ\"", ["01-03-2021T07.00+0100"], [44_256.25]),
        ("date", ["2021-03-01T06:00:00"], [44_256.25]),
    ],
)
def test_arff_declarations_are_applied(kind, cells, expected, read_content):
    assert to_list(read_content(build_arff(kind, *cells)).X.x) == expected


def test_arff_whitespace_comments_and_invalid_dates(read_content, assert_rejected):
    data = read_content(build_arff("string") + "'a b' 5 % checked\n\"c\",6\n")
    assert (data.X.x.tolist(), data.y.tolist()) == (["a b", "c"], [5, 6])
    assert_rejected(
        lambda: read_content(build_arff("date MM/dd/yyyy", "13/01/2021")), "declared date"
    )


def test_encrypted_files_and_bugs_are_not_reported_as_damage(
    read_content, assert_rejected, monkeypatch
):
    encrypted = bytearray(build_zip(table="x,y\n1,2\n"))
    encrypted[encrypted.index(b"PK\x01\x02") + 8] |= 1
    for content in [
        bytes(encrypted),
        b"PARE" + bytes(40),
        b"\x1c" + bytes(7) + b"ENCRYPTEDSAV",
        b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
        build_zip(**{"content.xml": "", "META-INF/manifest.xml": "<manifest:encryption-data/>"}),
    ]:
        assert_rejected(lambda content=content: read_content(content), "protected by a password")
    document = build_zip(**{"[Content_Types].xml": "", "word/document.xml": ""})
    assert_rejected(lambda: read_content(document), "not a workbook")
    monkeypatch.setattr(workbook._Workbook, "_scan_sheet", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        read_content(build_workbook(data=[["x", "y"], [1, 2]]))


def test_zipped_r_file_is_read(read_content):
    assert len(read_content(build_zip(survey=(FILES / "survey.rds").read_bytes()), "price").y) == 4
