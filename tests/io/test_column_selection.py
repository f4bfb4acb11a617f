"""Names, options and limits."""

import pytest
from omegaconf import ListConfig

from kdehpd._io.limits import MAX_CATEGORIES, MAX_SIZES
from kdehpd.experiments.datasets.user_file import read_study_file

HOMES = "Sale Price,area,2020,town\n5,1,7,a\n6,2,9,\n"


@pytest.mark.parametrize("target", ["Sale Price", "sale_price", " SALEPRICE "])
def test_names_ignore_case_and_spaces(target, read_content):
    data = read_content(HOMES, target)
    assert (data.table.targets, data.groups) == (["Sale Price"], None)
    assert list(data.X) == ["area", "2020", "town"]


@pytest.mark.parametrize(
    ("predictors", "names"),
    [
        ("AREA", ["area"]),
        (2020, ["2020"]),
        (ListConfig(["town", 2020, "town"]), ["town", "2020"]),
        ("area, town", ["area", "town"]),
    ],
)
def test_predictors_accept_command_line_types(predictors, names, read_content):
    data = read_content(HOMES, "sale_price", predictors=predictors, group="town")
    assert list(data.X) == names
    assert data.groups.tolist() == ["a", "missing"]


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({"target": "sale_prize"}, ["study.target: there", "type 'study.target=Sale Price'"]),
        ({"target": "price"}, ["type 'study.target=Sale Price'"]),
        ({"target": None}, ["study.target"]),
        ({"target": ["area", "town"]}, ["study.target", "numbers", "'town'"]),
        ({"target": "area,town"}, ["For several responses, write 'study.target=[area,town]'"]),
        ({"target": ["area", "AREA"]}, ["study.target", "twice"]),
        ({"target": "town"}, ["study.target", "numbers"]),
        ({"predictors": ["twon"]}, ["type study.predictors=town"]),
        ({"predictors": ["area"]}, ["study.predictors", "response"]),
        ({"predictors": []}, ["no predictor"]),
        ({"group": "towns"}, ["type study.group=town"]),
        ({"group": "area"}, ["study.group", "response"]),
        ({"categorical": "twon"}, ["study.categorical"]),
        ({"sheet": "a"}, ["study.sheet"]),
        ({"encoding": "klingon"}, ["study.encoding"]),
        ({"encoding": "base64"}, ["study.encoding"]),
        ({"separator": "semi"}, ["study.separator", "semicolon"]),
        ({"separator": "tab"}, ["study.separator"]),
        ({"decimal": "x"}, ["study.decimal", "comma"]),
        ({"header_row": -1}, ["study.header_row", "from 1"]),
        ({"century": 19}, ["study.century", "1930"]),
        ({"header_row": 9}, ["study.header_row", "empty"]),
        ({"dayfirst": "maybe"}, ["study.dayfirst"]),
    ],
)
def test_invalid_options_are_rejected(options, phrases, read_content, assert_rejected):
    assert_rejected(lambda: read_content(HOMES, **{"target": "area", **options}), *phrases)


def test_invalid_paths_are_rejected(tmp_path, assert_rejected):
    (tmp_path / "homes.csv").touch()
    with pytest.raises(ValueError, match=r"Nearest: 'homes\.csv'"):
        read_study_file(tmp_path / "home.csv", "y")
    assert_rejected(lambda: read_study_file(tmp_path, "y"), "study.path", "not a file")
    assert_rejected(lambda: read_study_file(None, "y"), "study.path")


def test_duplicate_and_blank_names_become_unique(read_content, assert_rejected):
    text = "a,a,,y\n1,2,3,4\n5,6,7,9\n"
    assert read_content(text).X.to_dict("list") == {
        "a_1": [1, 5],
        "a_2": [2, 6],
        "column_3": [3, 7],
    }
    assert_rejected(lambda: read_content(text, "a"), "'a_1', 'a_2'")
    assert read_content(text, "a_2").y.tolist() == [2, 6]
    assert read_content("Y,y\n1,2\n").y.tolist() == [2]


def test_excluded_columns_are_reported_and_can_be_requested(read_content):
    rows = "".join(f"{n},id{n},,{n * n},{n % 3},{n * n},\n" for n in range(30))
    text = ",key,blank,copy,x,y,\n" + rows[:-1] + "comment\n"
    data = read_content(text)
    assert list(data.X) == ["x"]
    [note] = [note for note in data.notes if note.startswith("Left out")]
    assert all(repr(name) in note for name in ["column_1", "key", "blank", "copy", "column_7"])
    assert list(read_content(text, predictors=["key", "column_1"]).X) == ["key", "column_1"]


def test_invalid_values_in_an_unused_column_are_ignored(read_content):
    assert list(read_content("a,b,y\n1,1,1\n2,2,2\n3,text,4\n", predictors="a").X) == ["a"]


def test_oversized_file_is_rejected_before_reading(tmp_path, assert_rejected):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_SIZES["megabytes"] * 10**6 + 1)
    assert_rejected(
        lambda: read_study_file(tmp_path / "big.csv", "y"), "250 megabytes", "study.path"
    )


def test_size_limits_are_enforced(read_content, assert_rejected):
    assert_rejected(
        lambda: read_content("x,y\n" + "1,2\n" * (MAX_SIZES["rows"] + 1)), "2,000,000 rows"
    )
    assert_rejected(
        lambda: read_content("y" + ",x" * MAX_SIZES["columns"] + "\n1,2\n"), "5,000 columns"
    )
    text = "x,y\n" + "".join(f"c{n},1\n" for n in range(MAX_CATEGORIES + 1)) * 2
    assert_rejected(lambda: read_content(text), "10,001 categories", "study.predictors")
    assert_rejected(lambda: read_content(text, group="x"), "1,000 groups", "study.group")
