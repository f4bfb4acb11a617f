"""SPSS, Stata and SAS store dates and times as numbers, whose display format gives the unit."""

from io import BytesIO

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from kdehpd.experiments.datasets.user_file import read_study_file

DAY = 86_400
# 1 March 2021, in days since 1899 as it is read, since 1960, and since 1582.
MARCH, SINCE_1960, SINCE_1582 = 44_256, 22_340, 160_115
WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}


@pytest.fixture
def write_file(tmp_path):
    def write_file(kind, values, display_format=None, name="data", **options):
        frame = pd.DataFrame({"x": values, "y": np.arange(len(values)) ** 2 + 70.0})
        formats = {"variable_format": {"x": display_format}} if display_format else {}
        WRITERS[kind](frame, str(tmp_path / name), **formats, **options)
        return tmp_path / name

    return write_file


def make_cases(kind, formats, stored, expected_kind, days):
    return [
        (kind, display_format, stored, expected_kind, days) for display_format in formats.split()
    ]


@pytest.mark.parametrize(
    ("kind", "display_format", "stored", "expected_kind", "days"),
    [
        *make_cases("sav", "EDATE10 JDATE7 QYR8 MOYR8 WKYR10", SINCE_1582 * DAY, "datetime", MARCH),
        *make_cases(
            "sav", "DATETIME23.2 YMDHMS19", (SINCE_1582 + 0.25) * DAY, "datetime", MARCH + 0.25
        ),
        *make_cases("sav", "DATE11", 4e6 * DAY, "datetime", 4e6 + MARCH - SINCE_1582),
        *make_cases("sav", "TIME8 DTIME12 MTIME8.2", 2.25 * DAY, "number", 2.25),
        *make_cases("sav", "TIME8", -DAY / 4, "number", -0.25),
        *make_cases("sav", "TIME8", DAY / 4, "datetime", 0.25),
        *make_cases("sav", "WKDAY3 MONTH3", 5, "number", 5),
        *make_cases("dta", "%td %-td %tdnn/dd/CCYY %d %dM_d,_CY", SINCE_1960, "datetime", MARCH),
        *make_cases(
            "dta", "%tc %tcCCYY-NN-DD_HH:MM %tcHH:MM", SINCE_1960 * DAY * 1e3, "datetime", MARCH
        ),
        *make_cases("dta", "%tC", (SINCE_1960 * DAY + 27) * 1e3, "datetime", MARCH),
        *make_cases("dta", "%tcHH:MM:SS", 2.25 * DAY * 1e3, "number", 2.25),
        *make_cases("dta", "%tcHh:MM_am", -21_914.75 * DAY * 1e3, "datetime", 0.25),
        *make_cases("dta", "%tw", 61 * 52 + 9, "datetime", MARCH + 4),
        *make_cases("dta", "%tm %tmMon_CCYY", 61 * 12 + 2, "datetime", MARCH),
        *make_cases("dta", "%tq", 61 * 4 + 2, "datetime", MARCH + 122),
        *make_cases("dta", "%th", -1, "datetime", MARCH - SINCE_1960 - 184),
        *make_cases("dta", "%ty %tg %tbsimple", 2021, "number", 2021),
        *make_cases(
            "xpt", "MONYY7. YYQ6. WORDDATE18. YYMMDD10. EURDFDE9.", SINCE_1960, "datetime", MARCH
        ),
        *make_cases(
            "xpt", "DTDATE9. E8601DN10. NLDATM30. TOD8.", SINCE_1960 * DAY, "datetime", MARCH
        ),
        *make_cases("xpt", "TIME8. HHMM5. HOUR4. MMSS8. E8601TM8.", 2.25 * DAY, "number", 2.25),
        *make_cases("xpt", "DOLLAR8.2 BEST12.", 5, "number", 5),
    ],
)
def test_display_formats_determine_dates_and_durations(
    kind, display_format, stored, expected_kind, days, write_file
):
    data = read_study_file(write_file(kind, [stored, np.nan], display_format), "y")
    np.testing.assert_array_equal(data.X.x, [days, np.nan])
    assert data.table.formats["x"].kind == expected_kind
    assert any("durations" in note for note in data.notes) == (days in (2.25, -0.25))


def test_times_may_exceed_24_hours_in_one_file_only(write_file, read_new_file):
    short = write_file("sav", [DAY / 4, DAY / 2], "TIME8", "short")
    long = write_file("sav", [DAY / 4, DAY * 2], "TIME8", "long")
    for training, new, days in [(short, long, [0.25, 2]), (long, short, [0.25, 0.5])]:
        assert read_new_file(new, read_study_file(training, "y")).X.x.tolist() == days
    response = read_study_file(short, "x")
    assert response.y.tolist() == [0.25, 0.5]
    assert "'x' holds durations, read as days: 6 hours is 0.25." in response.notes


def test_out_of_range_date_is_rejected_unless_declared_missing(write_file, assert_rejected):
    path = write_file("dta", [SINCE_1960, SINCE_1960, 1e15], "%td")
    assert_rejected(lambda: read_study_file(path, "y"), "holds dates", "in row 3", "study.missing")
    assert read_study_file(path, "y", missing="day 1e+15").X.x.count() == 2


def test_labelled_code_is_not_missing(write_file):
    labels = {"x": {"NA": "Namibia", "ZA": "none"}}
    path = write_file("sav", ["NA", "ZA", ""], variable_value_labels=labels)
    assert read_study_file(path, "y").X.x.tolist()[:2] == ["Namibia", "none"]


@pytest.mark.parametrize("kind", ["dta", "xpt"])
@pytest.mark.parametrize("encoding", ["latin-1", "mac_roman", "ISO_8859_2", "windows-1252"])
def test_encoding_aliases_are_accepted(
    kind, encoding, write_file, read_content, assert_rejected, read_new_file
):
    content = write_file(kind, ["Z#rich", "Lyon"]).read_bytes()
    content = content.replace(b"Z#rich", "Zürich".encode(encoding))
    assert_rejected(lambda: read_content(content), "study.encoding")
    data = read_content(content, encoding=encoding)
    assert data.X.x.tolist() == ["Zürich", "Lyon"]
    assert read_new_file(write_file(kind, ["Zürich"]), data).X.x.tolist() == ["Zürich"]


def test_old_stata_file_gets_an_encoding_note(read_content):
    pd.DataFrame({"x": ["Zürich"], "y": [1]}).to_stata(content := BytesIO(), version=114)
    assert any(
        "'Zürich'" in n and "study.encoding" in n for n in read_content(content.getvalue()).notes
    )


def test_later_version_is_not_reported_as_damaged(write_file, read_content, assert_rejected):
    content = write_file("dta", [1, 2]).read_bytes().replace(b"<release>11", b"<release>13")
    assert_rejected(lambda: read_content(content), "cannot handle", "version")


def test_truncated_transport_file_is_rejected(write_file, read_content, assert_rejected):
    assert_rejected(
        lambda: read_content(write_file("xpt", [1.5] * 20).read_bytes()[:-50]), "truncated"
    )
