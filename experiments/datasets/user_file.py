"""The study on a user's own file."""

import shlex
from dataclasses import replace
from typing import Any

import numpy as np

from kdehpd._io import (
    InputError,
    Option,
    ReadOptions,
    RegressionData,
    parse_options,
    read_table,
    render_message,
    select_regression_data,
)

from ..errors import UsageError, passes_keys_to
from ..files import checksum, user_path
from .splits import RandomSplits
from .study import StudyDescription


@passes_keys_to(ReadOptions)
def file_study(path: str, n_train: Any, n_cal: Any, n_test: Any, **options: Any) -> RandomSplits:
    """Read the file with ``options``, and split its rows at random."""
    data, file = read_study_file(path, **options), user_path(str(path))
    labels = () if data.groups is None else np.unique(data.groups)
    groups = {str(label): data.groups == label for label in labels}
    description = StudyDescription.from_responses(
        data.table.targets,
        notes=list(map(str, data.notes)),
        checksums={file.name: checksum(file)},
        title=", ".join(data.table.targets),
    )
    return RandomSplits(data.X, data.y, groups, (n_train, n_cal, n_test), description)


def read_study_file(path: Any, target: Any, **options: Any) -> RegressionData:
    """Read a study's file. Its notes and errors are strings that name options as config keys."""
    if path is None or not str(path).strip():
        raise UsageError("Name the file to read, as in study.path=homes.csv.")
    try:
        parsed_options = ReadOptions(**parse_options(target=target, **options))
        data = select_regression_data(read_table(user_path(str(path)), parsed_options))
    except InputError as error:
        text = render_message(error.message, _format_as_key)
        # An error that names no option concerns the file itself.
        prefix = "study.path: " if text == render_message(error.message) else ""
        raise UsageError(prefix + text) from None
    notes = dict.fromkeys(render_message(note, _format_as_key) for note in data.notes)
    return replace(data, notes=list(notes))


def _format_as_key(option: Option) -> str:
    # A study has no key to ignore a column; it lists the other ones.
    key = "study.predictors" if option.name == "ignore" else f"study.{option.name}"
    if option.value is None:
        return key
    value = option.value if isinstance(option.value, str) else f"[{','.join(option.value)}]"
    return shlex.quote(f"{key}={value}")
