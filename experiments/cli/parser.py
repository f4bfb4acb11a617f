"""The parser of every ``kdehpd`` command. It imports nothing slow, so that --help is quick."""

import difflib
import re
import textwrap
from argparse import ArgumentError, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, NoReturn

from ..config.catalogue import config_names
from ..errors import UsageError, suggest
from .quoting import format_command

EXAMPLES = {
    "fit": "kdehpd fit past.xlsx --target price --out homes.kdehpd",
    "predict": "kdehpd predict homes.kdehpd new.xlsx --out answers.xlsx",
}
# The options that both fit and predict pass to the reader, with their metavars and help.
READ_OPTIONS = {
    "sheet": ("NAME", "the sheet, by its name or number"),
    "header_row": ("N", "the row with the column names; 0 if there is none"),
    "separator": ("MARK", "comma, semicolon, tab, pipe, space or one character"),
    "decimal": ("MARK", "point or comma"),
    "dayfirst": ("ANSWER", "true if 03/04/2024 is the 3rd of April, or false"),
    "yearfirst": ("ANSWER", "true if 21.03.01 is in 2021"),
    "century": ("YEAR", "the first of the hundred years that 31.12.45 is in"),
    "encoding": ("NAME", "such as cp1250"),
    "missing": ("TEXT", 'other values that mean "missing", such as -999 TBD'),
}
_FILE_ARGUMENTS = {"fit": ["training_file"], "predict": ["model_file", "new_file"]}
_MAIN_HELP = f"""\
Small prediction sets for regression. For a spreadsheet (each has a --help):
  {EXAMPLES["fit"]}
  {EXAMPLES["predict"]}
In Python: kdehpd.KDEHPDRegressor().fit_conformalize(X, y).predict_set(X_new)
To reproduce the paper: kdehpd suite=paper out=results

To compare methods, ours or yours, on simulations or a file: kdehpd KEY=VALUE
  kdehpd -m study=symmetric,bimodal study.n_cal=50,200 'methods=[kde_hpd,cqr]'
  kdehpd study=file study.path=homes.csv study.target=price
  kdehpd study=bowtie +method.mine._target_=my_methods.Mine 'methods=[mine,cqr]'
  kdehpd study=function +study.sample._target_=my_scenarios.draw backend=dask
  -m sweeps lists; --cfg shows the config; --config-dir DIR finds your configs
  --redraw OUT draws a run again; --bundle OUT packs it for a referee; --version

{{lists}}
Keys: replicates confidence_level seed n_jobs out strict retry_failed
  row_timeout study.n_train study.n_cal study.n_test method.NAME.KEY
  +precision.METRIC display.reference display.metrics display.labels"""
_FIT_DESCRIPTION = f"""\
Learn from past rows, say how good the prediction sets are, and save the model.
  {EXAMPLES["fit"]}
PAST is a table: xlsx, CSV, or a statistics package's file.
Put a name that has spaces in double quotes: --target "Sale Price"."""
_PREDICT_DESCRIPTION = f"""\
Give each new row a prediction, a set of likely values and a note on any doubt.
If the new file has the outcomes too, say how many of them were covered.
  {EXAMPLES["predict"]}
MODEL is a file that kdehpd fit saved. NEW is a table with the model's columns,
in any order. It is read as the past file was, unless options say otherwise."""
# A word processor replaces two hyphens with an en dash or an em dash.
_LONG_DASH = re.compile(r"^[\u2013\u2014]-?(?=[a-z-]+$)")


def to_flag(option: str) -> str:
    """Return the flag of an option, such as --header-row for header_row."""
    return f"--{option.replace('_', '-')}"


def parse_arguments(words: list[str]) -> Namespace:
    """Return the arguments, with ``command`` and, if help was requested, ``help_text``.

    The subcommand "study" is implicit, and gets its Hydra overrides as ``positionals``.
    """
    command = words[0] if words and words[0] in _FILE_ARGUMENTS else "study"
    words = words if command == "study" else words[1:]
    _check_typos(command, words)
    # A list option consumes the files after it, as in --target price past.csv; then it takes one.
    for list_nargs in "+", 1:
        parser, subparsers = _build_parser(list_nargs)
        try:
            # argparse cannot mix options with positionals in a subcommand, so none is declared.
            arguments, extras = parser.parse_known_args([command, *map(_normalize_flag, words)])
        except ArgumentError as error:
            raise UsageError(f"{error}. See {subparsers[command].prog} --help.") from None
        arguments.positionals = [word for word in extras if not word.startswith("-")]
        has_files = len(arguments.positionals) >= len(_FILE_ARGUMENTS.get(command, ()))
        if has_files or arguments.help or not words:
            break
    arguments.help_text = None
    if arguments.help or not words:
        if command == "study":
            arguments.help_text = _format_main_help(arguments.config_dir or Path())
        else:
            arguments.help_text = subparsers[command].format_help().rstrip()
        return arguments
    for word in extras:
        if word.startswith("-") and word != "--":
            _raise_unknown_option(command, word.partition("=")[0], subparsers)
    if command != "study":
        _assign_files(arguments, words)
    return arguments


def _build_parser(list_nargs: str | int) -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    """Return the parser, and its subparsers by name."""
    settings: dict[str, Any] = {
        "add_help": False,
        "allow_abbrev": False,
        "exit_on_error": False,
        "color": False,
        "formatter_class": partial(RawDescriptionHelpFormatter, max_help_position=28, width=80),
    }
    parser = ArgumentParser("kdehpd", **settings)
    subparsers = parser.add_subparsers(dest="command")
    as_list: dict[str, Any] = {"action": "extend", "nargs": list_nargs, "type": str.strip}

    def add_command(name: str, **keywords: Any) -> ArgumentParser:
        subparser = subparsers.add_parser(name, **settings, **keywords)
        subparser.add_argument("-h", "--help", action="store_true", help="show this help")
        return subparser

    study = add_command("study", prog="kdehpd")
    study.add_argument("--version", action="store_true")
    study.add_argument("-m", "--multirun", action="store_true")
    study.add_argument("-cd", "--config-dir", type=Path)
    study.add_argument("-c", "--cfg", action="store_true")
    study.add_argument("--redraw", type=Path)
    study.add_argument("--bundle", type=Path)

    usage = "kdehpd fit PAST --target NAME --out MODEL"
    fit = add_command("fit", usage=usage, description=_FIT_DESCRIPTION)
    add_list = partial(fit.add_argument, metavar="NAME", **as_list)
    add_list("--target", help="the column to predict; several give one joint model")
    fit.add_argument("--out", metavar="MODEL", help="the file to save the model in")
    fit.add_argument("--level", metavar="90%", help="how often a set should contain the true value")
    add_list("--ignore", help="columns to leave out: row numbers, or facts known only later")
    add_list("--predictors", help="the only columns to use")
    add_list("--categorical", help="columns of codes, such as postcodes, and not amounts")
    fit.add_argument("--group", metavar="NAME", help="also report coverage for each of its labels")
    fit.add_argument(
        "--calibrate-by-group", action="store_true", help="reach the level in each group"
    )
    fit.add_argument("--seed", metavar="N", help="another random split of the rows (default: 0)")

    usage = "kdehpd predict MODEL NEW --out FILE"
    predict = add_command("predict", usage=usage, description=_PREDICT_DESCRIPTION)
    predict.add_argument(
        "--out", metavar="FILE", help="your rows with answers: .xlsx, .csv or .tsv"
    )

    optional_boolean = {"nargs": "?", "const": "true"}
    keywords = {"missing": as_list, "dayfirst": optional_boolean, "yearfirst": optional_boolean}
    for subparser in fit, predict:
        subparser.add_argument("--overwrite", action="store_true", help="replace an existing --out")
        group = subparser.add_argument_group("if a file is misread, or you are asked")
        for name, (metavar, text) in READ_OPTIONS.items():
            group.add_argument(to_flag(name), metavar=metavar, help=text, **keywords.get(name, {}))
    return parser, subparsers.choices


def _format_main_help(config_directory: Path) -> str:
    lists = [
        textwrap.fill(
            f"{title}: {' '.join(config_names(group, config_directory))}",
            80,
            subsequent_indent="  ",
        )
        for title, group in {"Studies": "study", "Methods": "method", "Suites": "suite"}.items()
    ]
    return _MAIN_HELP.format(lists="\n".join(lists))


def _normalize_flag(word: str) -> str:
    """Accept --header_row, the spelling of a study's key, for --header-row."""
    return re.sub(r"^--\w+", lambda match: match[0].replace("_", "-"), word)


def _check_typos(command: str, words: list[str]) -> None:
    """Raise for long dashes, a misspelt command, or a file without a command."""
    if command != "study":
        if any(map(_LONG_DASH.match, words)):
            corrected = format_command(
                ["kdehpd", command, *(_LONG_DASH.sub("--", word) for word in words)]
            )
            raise UsageError(f"An option starts with two plain hyphens. Type: {corrected}")
    elif words and "=" not in words[0] and not words[0].startswith(("-", "~")):
        if nearest := difflib.get_close_matches(words[0].lower(), [*EXAMPLES, "--help"], 1, 0.65):
            corrected = format_command(["kdehpd", *nearest, *words[1:]])
            raise UsageError(f"There is no command {words[0]!r}. Type: {corrected}")
        if _is_file(words[0]):
            raise UsageError(
                f"Say what to do with {words[0]}. To learn from it, type: "
                f"{format_command(['kdehpd', 'fit', words[0]])} --target NAME --out model.kdehpd"
            )


def _raise_unknown_option(
    command: str, flag: str, subparsers: dict[str, ArgumentParser]
) -> NoReturn:
    flags = {name: list(map(to_flag, vars(p.parse_args([])))) for name, p in subparsers.items()}
    if command == "predict" and flag in flags["fit"]:
        raise UsageError(f"{flag} is stored in the model. Type it after kdehpd fit instead.")
    program, suggestion = subparsers[command].prog, suggest(flag, flags[command])
    raise UsageError(f"{program} has no option {flag}. {suggestion} See {program} --help.")


def _assign_files(arguments: Namespace, words: list[str]) -> None:
    """Check the positionals of fit or predict, and store them under their names."""
    names, files = _FILE_ARGUMENTS[arguments.command], arguments.positionals
    example = EXAMPLES[arguments.command]
    if len(files) > len(names) and (arguments.out or not _is_file(files[0])):
        _raise_extra_arguments(arguments.command, words, files)
    if len(files) < len(names) or not all(files):
        raise UsageError(f"A file is missing from the command. Type it as in: {example}")
    if not arguments.out:
        raise UsageError(f"Name the file to write after --out, as in --out {example.split()[-1]}")
    vars(arguments).update(zip(names, files, strict=True))


def _raise_extra_arguments(command: str, words: list[str], files: list[str]) -> NoReturn:
    """Explain extra positionals, which mostly come from an unquoted name with spaces."""
    example = f"as in: {EXAMPLES[command]}"
    if override := next((word for word in files if re.match(r"[\w.]+=", word)), None):
        raise UsageError(f"kdehpd {command} takes flags, and not {override}. Type it {example}")
    for start, stop in combinations(range(len(words) + 1), 2):
        if stop - start > 1 and _is_file(" ".join(words[start:stop])):
            break
    else:
        # Otherwise the extra words may continue the value before them, if they are consecutive.
        extras = files[len(_FILE_ARGUMENTS[command]) :]
        indices = [index for index, word in enumerate(words) if word in extras] or [0]
        start, stop = indices[0] - 1, indices[-1] + 1
        if start < 0 or _is_file(words[start]) or indices != [*range(start + 1, stop)]:
            raise UsageError(
                f"The command has more names than it takes: {', '.join(map(repr, files))}. Put "
                f"double quotes around a name with spaces, and type it {example}"
            )
    corrected = ["kdehpd", command, *words[:start], " ".join(words[start:stop]), *words[stop:]]
    raise UsageError(f"A name with spaces needs quotes. Type: {format_command(corrected)}")


def _is_file(name: str) -> bool:
    try:
        return Path(name).expanduser().is_file()
    except OSError, RuntimeError:  # the name is too long, or ~user is unknown
        return False
