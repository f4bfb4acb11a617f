"""Each usage error gets one line that says what to type, and changes no file."""

import ast
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import kdehpd as library
from kdehpd import _io, _spreadsheet
from kdehpd.experiments.cli import parser, spreadsheet

FIT = "fit new.csv --target saleprice"
USAGE_ERRORS = {
    "fit nwe.csv --target a --out m": "type new.csv",
    "fit 'past homes' --target a --out m": 'type "past homes.csv"',
    "fit past homes.csv --target a --out m": 'Type: kdehpd fit "past homes.csv" --target a --out m',
    "fit --target a past homes.csv --out m": 'kdehpd fit --target a "past homes.csv" --out m',
    f"{FIT} --out my model": '--out "my model"',
    "fit new.csv --target Sale Price --out m": 'type --target "Sale Price"',
    "fit new.csv --target 'sale prise' --out m": 'type --target "Sale Price"',
    "fit new.csv --target zzz --out m": "The columns are 'area', 'town'",
    f"{FIT} --ignore noize --out m": "type --ignore noise",
    f"{FIT} --ignor noise --out m": "Did you mean --ignore?",
    f"{FIT} --missing 998,999 --out m": "--missing 998 999",
    f"{FIT} --level 5 --out m": "--level 90%",
    f"{FIT} --level 99.9 --out m": "or type --level 99%",
    f"{FIT} --out m.xlsx": "Type --out m.kdehpd",
    f"{FIT} --out homes.kdehpd": "--out homes-2.kdehpd; or add --overwrite",
    f"{FIT} --out new.csv/m": "new.csv is not a folder",
    f"{FIT} --out": "--out: expected one argument",
    FIT: "--out homes.kdehpd",
    "fit new.csv --out m": "--target price",
    "fit new.csv target=price --out m": "takes flags",
    "fit homes.kdehpd --target a --out m": "is a model already",
    "fit new.csv \u2013target a": "Type: kdehpd fit new.csv --target a",
    "predict homes.kdehpd twice.csv --out a.csv": "are named 'town'. Rename all but one",
    "fti new.csv": "Type: kdehpd fit new.csv",
    "new.csv": "kdehpd fit new.csv --target NAME",
    "predict new.csv homes.kdehpd --out a.csv": "Type: kdehpd predict homes.kdehpd new.csv --out",
    "predict new.csv new.csv --out a.csv": "not a model that kdehpd fit saved. Make one first",
    "predict open.xlsx new.csv --out a.csv": "not a model that kdehpd fit saved",
    "predict python.kdehpd new.csv --out a.csv": "not a model that kdehpd fit saved",
    "predict truncated.kdehpd new.csv --out a.csv": "damaged or cut short",
    "predict newer.kdehpd new.csv --out a.csv": "Upgrade kdehpd",
    "predict homes.kdehpd --out a.csv": "A file is missing",
    "predict homes.kdehpd new.csv a.csv": "after --out",
    "predict homes.kdehpd new.csv --out a.xls": "Type --out a.xlsx",
    "predict homes.kdehpd new.csv --out a.csv --level 0.8": "after kdehpd fit instead",
    "predict homes.kdehpd new.csv --out new.csv --overwrite": "never replaced",
    "predict homes.kdehpd new.csv --out open.xlsx --overwrite": "open in a spreadsheet. Close it",
    "predict homes.kdehpd '~$open.xlsx' --out a.csv": "the workbook's name: open.xlsx",
    "predict homes.kdehpd areas.csv --out a.csv": "Rename 'areas' if that is it",
    "predict homes.kdehpd about.csv --out a.csv": "if it means missing, list it in --missing",
}


@pytest.fixture
def read_directory(fit_output, working_directory, write_file):
    for name in "open.xlsx", "~$open.xlsx":
        write_file(name, "")
    write_file("areas.csv", "areas,town,noise\n1,Ash,0\n")
    write_file("twice.csv", "area,town,noise,town\n1,Ash,0,Elm\n")
    write_file("about.csv", "area,town,noise\nabout 90,Ash,0\n")
    (working_directory / "truncated.kdehpd").write_bytes(
        (working_directory / "homes.kdehpd").read_bytes()[:2000]
    )
    library.save(library.load("homes.kdehpd"), "python.kdehpd")
    library.save(library.load("homes.kdehpd"), "newer.kdehpd")
    with zipfile.ZipFile("newer.kdehpd", "a") as archive:
        archive.writestr("spreadsheet.json", json.dumps({"format": 99}))
    return lambda: {file: file.read_bytes() for file in working_directory.iterdir()}


@pytest.mark.parametrize(("command", "expected"), USAGE_ERRORS.items())
def test_usage_error_gets_one_line(command, expected, read_directory, run_command):
    before, result = read_directory(), run_command(command)
    [line] = [line for line in result.err.splitlines() if not re.search(r"\.\.\. \d+ s$", line)]
    assert result.status == 2
    assert expected in line
    assert "study." not in line
    assert read_directory() == before


def test_locked_workbook_gets_advice_to_close_it(fit_output, run_command, monkeypatch):
    def deny_access(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(spreadsheet, "write_atomically", deny_access)
    assert (
        "Close it if a spreadsheet" in run_command("predict homes.kdehpd new.csv --out a.csv").err
    )
    monkeypatch.setattr(Path, "open", deny_access)
    assert "open in a spreadsheet, close it" in run_command(f"{FIT} --out m").err


def test_open_file_is_read_with_a_warning(fit_output, run_command, write_file):
    write_file(".~lock.new.csv#", "")
    result = run_command("predict homes.kdehpd new.csv --out a.csv")
    assert result.status == 0
    assert "not yet saved" in result.err


def test_every_option_in_a_message_is_a_flag(run_command):
    files = [file for p in (_io, _spreadsheet) for file in Path(p.__path__[0]).rglob("*.py")]
    names = {
        node.args[0].value
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) == "Option"
        and isinstance(node.args[0], ast.Constant)
    }
    assert len(names) > 15
    assert set(map(parser.to_flag, names)) <= set(run_command("fit --help").out.split())


def test_column_named_like_a_config_key_is_not_rewritten(run_command, write_file):
    write_file("past.csv", "study.group,y\n1,5\n2,6\nx,7\n")
    assert (
        "Column 'study.group' holds numbers" in run_command("fit past.csv --target y --out m").err
    )


def test_help_imports_neither_pandas_nor_scikit_learn():
    script = (
        "import sys; from kdehpd.experiments.cli import main\n"
        "for words in ['--help'], ['fit', '--help'], ['predict']: main(words)\n"
        "sys.exit(bool({'pandas', 'sklearn', 'pyarrow'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_help_starts_with_the_main_commands(run_command):
    start = "\n".join(run_command("--help").out.splitlines()[:6])
    for phrase in "kdehpd fit", "kdehpd predict", "KDEHPDRegressor", "suite=paper":
        assert phrase in start
    for command in "fit", "predict":
        text = run_command(f"{command} --help").out
        assert parser.EXAMPLES[command] in text
        assert max(map(len, text.splitlines())) <= 80
