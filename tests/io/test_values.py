"""Numbers, dates, missing values and labels."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kdehpd._io import text_column

deterministic = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1e3", "+.5", "5.", "1E-2"], [1000, 0.5, 5, 0.01]),
        (["\u22121.5", "(2.5)", "3.5-", "-$4", "$-5", "($6)"], [-1.5, -2.5, -3.5, -4, -5, -6]),
        (["12,-", "13,50", "14-"], [12, 13.5, -14]),
        (["36 months", "60 months"], [36, 60]),
        (["7.3%", "0", "12 %"], [0.073, 0, 0.12]),
        (["1,5E-3", "1.234,5"], [0.0015, 1234.5]),
        (["12,34,567", "1,000"], [1234567, 1000]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1.125", "2.250"], [1.125, 2.25]),
        (["'12", '="13"', "\uff11\uff14"], [12, 13, 14]),
        ([f"{n},5 m²" for n in range(12)], [n + 0.5 for n in range(12)]),
        (["\u0661\u0662", "3"], [12, 3]),
        (["Fr. 12", "Fr. 1'200.50"], [12, 1200.5]),
        (["1e3 EUR", "5 EUR"], [1000, 5]),
        (["TRUE", "false", "NA"], [1, 0, None]),
        (["1", "#DIV/0!", "none", "\u2014"], [1, None, None, None]),
        (["1900-03-01", "1900-03-01 18:00", "1900-03-01T08:00+02:00"], [61, 61.75, 61.25]),
        (["6:00", "12:00 AM", "6:00 pm"], [0.25, 0, 0.75]),
        (["01.03.1900", "02.03.1900"], [61, 62]),
    ],
)
def test_formatted_values_are_parsed(cells, values, read_column):
    assert read_column(cells) == values


@deterministic
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_floats_are_exact_under_either_mark(read_column, values):
    assert read_column(map(repr, values), decimal="point") == values
    assert read_column((repr(value).replace(".", ",") for value in values), decimal=",") == values


@pytest.mark.parametrize("cells", [["1,250", "2,500"], ["950", "1.200"]])
def test_ambiguous_decimal_mark_is_rejected(cells, read_column, assert_rejected):
    assert_rejected(lambda: read_column(cells), "'x'", "line", "study.decimal=comma")


def test_option_or_another_column_resolves_the_decimal_mark(
    read_column, read_content, assert_rejected
):
    assert read_column(["1,250"], decimal="comma") == [1.25]
    assert read_column(["1,250"], decimal="point") == [1250]
    assert read_content("x;y\n0,5;1.250\n").y.tolist() == [1250]
    assert read_content("x;y\n0.5;1.250\n").y.tolist() == [1.25]
    assert_rejected(lambda: read_content("x;y\n5;1.250\n"), "study.decimal")
    assert_rejected(lambda: read_content("x,y\n5,950\n6,1.200\n"), "study.decimal")
    assert read_content("x,y\n5,0\n6,1.200\n").y.tolist() == [0, 1.2]
    data = read_content('x,y\n5,"1,250"\n')
    assert data.y.tolist() == [1250]
    assert "In 'y', '1,250' has a thousands separator (study.decimal)." in data.notes


def test_ambiguous_day_and_month_need_an_option_or_another_column(
    read_column, read_content, assert_rejected
):
    assert_rejected(
        lambda: read_column(["03/04/1900"]), "'03/04/1900' in line 2", "study.dayfirst=true"
    )
    assert read_column(["03/04/1900"], dayfirst=True) == [94]
    assert read_column(["03/04/1900"], dayfirst="false") == [64]
    assert read_content("a,b,y\n03/04/1900,03/13/1900,1\n").X.a.tolist() == [64]


@pytest.mark.parametrize(
    ("cells", "phrases"),
    [
        (["1", "2", "about 3", "4"], ["'about 3' in line 4", "study.missing", "study.categorical"]),
        (["<5"] * 20 + list("56789"), ["'<5' in line 2"]),
        (["1.5", "2,5"], ["mixes decimal marks"]),
        (["$1", "€2"], ["mixes units"]),
        (["5%", "0.2"], ["mixes units"]),
        ([f"{n} kg" for n in range(12)] + ["3 lb"], ["mixes units", "'lb'"]),
        ([f"{n} kg" for n in range(12)] + ["heavy"], ["'heavy' in line 14"]),
        (["1", "-inf"], ["infinite", "study.missing"]),
        (["2024-01-31", "2024-02-30", "2024-03-01"], ["dates", "'2024-02-30' in line 3"]),
        (["13/01/2024", "01/13/2024"], ["day first", "month first"]),
    ],
)
def test_numbers_and_dates_never_become_categories_silently(
    cells, phrases, read_column, assert_rejected
):
    assert_rejected(lambda: read_column(cells), *phrases)
    assert read_column(cells, categorical="x") == cells


def test_declared_missing_values(read_column):
    assert read_column(["1", "TBD", "-999.0", "2"], missing=["tbd", -999]) == [1, None, None, 2]
    assert read_column(["EU", "NA"], missing="NA") == ["EU", None]


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (["EU", "NA", "APAC"], ["EU", "NA", "APAC"]),
        (["Brick", "None"], ["Brick", "None"]),
        (["+", "-"], ["+", "-"]),
        (["Brick", "NA", ""], ["Brick", "NA", None]),
        (["Brick", "NA", "#N/A"], ["Brick", None, None]),
        (["Aa", "AA", " a  b\u200b"], ["Aa", "AA", "a b"]),
        (["1A", "2A", "1B", "A", "B", "3"], ["1A", "2A", "1B", "A", "B", "3"]),
        (["1A", "2A"], ["1A", "2A"]),
        (["1.2.10", "1.3.10"], ["1.2.10", "1.3.10"]),
    ],
)
def test_labels_are_preserved(cells, labels, read_column):
    assert read_column(cells) == labels


def test_categorical_keeps_words_and_codes(read_column):
    assert read_column(["Brick", "NA"], categorical="x") == ["Brick", "NA"]
    assert read_column(["007", "12"], categorical="x") == ["007", "12"]
    assert read_column(["1.1", "1.10"], categorical="x") == ["1.1", "1.10"]
    assert read_column(["3.0", "NA", "2.5"], categorical="x") == ["3", None, "2.5"]


@deterministic
@given(st.text(st.sampled_from('xy10.,;"\t\n\r -%(e/:é\0'), max_size=40), st.booleans())
def test_any_text_is_read_or_rejected_in_two_lines(read_content, text, with_header):
    try:
        data, message = read_content("x,y\n" * with_header + text), ""
    except ValueError as error:
        data, message = None, str(error)
    if data is None:
        assert "study." in message
        assert len(message.splitlines()) <= 2
    else:
        assert len(data.X) == len(data.y) > 0


@pytest.mark.parametrize("cells", [["12/25/46", "01/29/69"], ["25-Dec-46", "29-Jan-69"]])
def test_ambiguous_century_is_rejected(cells, read_column, assert_rejected):
    assert_rejected(lambda: read_column(cells), "'x'", "line 2", "study.century=1930")
    assert read_column(cells, century=1930) == read_column(["1946-12-25", "1969-01-29"])
    assert read_column(cells, century=2000) == read_column(["2046-12-25", "2069-01-29"])


@pytest.mark.parametrize(
    "answers", [["3", "1,2", "1,3"], ["1,2,3", "2", "3,1"], ["1, 2", "2", "3"]]
)
def test_multiple_choice_answers_do_not_set_the_decimal_mark(answers, read_content):
    data = read_content("x,y\n" + "".join(f'"{cell}",3.350\n' for cell in answers * 3))
    assert (data.X.x.tolist(), data.y.tolist()) == (answers * 3, [3.35] * 9)


def test_halves_and_unsorted_lists_are_decimals(read_content, read_column, assert_rejected):
    assert read_column(["1,5", "2,5", "3"] * 3) == [1.5, 2.5, 3] * 3
    assert read_column(["1,2", "1,3"] * 3, decimal="comma") == [1.2, 1.3] * 3
    assert_rejected(lambda: read_content('x,y\n"2,1",3.350\n"1,3",2.100\n'), "study.decimal")
    assert_rejected(lambda: read_content("x;y\n" + "1,2;3.350\n1,3;2.100\n" * 3), "study.decimal")


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1", "2", "3+"],
        ["<1", "1", "2", "3", "4", "5 or more"],
        [f"{floor}{door}" for floor in range(1, 9) for door in "AB"],
        [f"{year} Q{quarter}" for year in range(1995, 1999) for quarter in range(1, 5)],
        [f"1995 W{week}" for week in range(1, 16)],
    ],
)
def test_labels_with_digits_are_categories_with_a_note(labels, read_content):
    data = read_content("x,y\n" + "".join(f"{label},{n}\n" for n, label in enumerate(labels * 3)))
    assert data.X.x.tolist() == labels * 3
    assert any("read as categories" in note for note in data.notes)


def test_long_column_of_distinct_values(read_column, assert_rejected, monkeypatch):
    monkeypatch.setattr(text_column, "_LONG_COLUMN_LENGTH", 20)
    cells = [f"{n},5" for n in range(30)]
    assert read_column([*cells, "", "NA", "3,5"]) == [
        *(n + 0.5 for n in range(30)),
        None,
        None,
        3.5,
    ]
    assert_rejected(lambda: read_column([*cells, "", "x"]), "'x' in line 33")


def test_numbers_that_resemble_labels_are_rejected(read_column, assert_rejected):
    assert_rejected(lambda: read_column([*range(30), "3+"] * 3), "'3+' in line 32")
    assert_rejected(
        lambda: read_column([f"{n}{unit}" for n in range(9) for unit in "KM"] * 3), "mixes units"
    )


@pytest.mark.parametrize("template", ["{} Q{}", "{}Q{}", "Q{1}-{0}"])
def test_quarters_that_do_not_recur_are_dates(template, read_column):
    quarters = [(year, quarter) for year in range(1995, 1999) for quarter in range(1, 5)]
    starts = [f"{year}-{3 * quarter - 2:02}-01" for year, quarter in quarters]
    assert read_column([template.format(*quarter) for quarter in quarters]) == read_column(starts)


@pytest.mark.parametrize(
    ("cells", "dates", "otherwise"),
    [
        (["21.03.01", "21.04.13"], ["2021-03-01", "2021-04-13"], "study.dayfirst=true"),
        (["11/03/21 06:00"], ["2011-03-21 06:00"], "study.dayfirst=false"),
        (["99-12-31", "00-01-01"], ["1999-12-31", "2000-01-01"], "study.categorical"),
    ],
)
def test_ambiguous_year_position_is_rejected(cells, dates, otherwise, read_column, assert_rejected):
    assert_rejected(lambda: read_column(cells), "line 2", "study.yearfirst=true", otherwise)
    assert read_column(cells, yearfirst=True) == read_column(dates)


def test_option_or_data_resolve_the_year_position(read_column, read_content, assert_rejected):
    assert read_column(["21.03.01"], dayfirst=True) == read_column(["2001-03-21"])
    assert read_column(["21.03.01", "21.03.99"]) == read_column(["2001-03-21", "1999-03-21"])
    assert read_content("a,b,y\n21.03.01,21.03.2001,1\n").X.a.tolist() == read_column(
        ["2001-03-21"]
    )
    assert_rejected(lambda: read_column(["21.03.01"], dayfirst=False), "study.yearfirst")
    march = range(1, 32)
    assert read_column([f"{day:02}.03.24" for day in march]) == read_column(
        [f"2024-03-{d:02}" for d in march]
    )
    assert_rejected(
        lambda: read_column([f"{year:02}.03.01" for year in range(1, 27)]), "study.yearfirst"
    )
