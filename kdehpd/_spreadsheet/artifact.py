"""A fitted model with the schema of its training file, and the stored form of both."""

import base64
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from kdehpd import load

from .._io import ReadOptions, RegressionData
from .._persistence import NotAModelError, attachment, save_with
from .response_format import ResponseFormat
from .row_hashes import Hashes, hash_rows
from .schema import ColumnSchema, TableSchema

FORMAT_VERSION = 1
_MEMBER_NAME = "spreadsheet.json"

# The stored form, as {stored name: name in the code}. Users' files fix the stored names, and the
# values of "unit" and "style". A new field needs a default, which older files then get.
_OPTION_FIELDS = {
    "predictors": "predictors",
    "group": "group",
    "categorical": "categorical",
    "missing": "missing",
    "sheet": "sheet",
    "encoding": "encoding",
    "separator": "separator",
    "decimal": "decimal",
    "header_row": "header_row",
    "dayfirst": "dayfirst",
    "yearfirst": "yearfirst",
    "century": "century",
}
_COLUMN_FIELDS = {
    "mark": "decimal_mark",
    "dayfirst": "dayfirst",
    "zoned": "has_timezone",
    "unit": "unit",
    "value_labels": "value_labels",
    "labels": "categories",
    "low": "minimum",
    "high": "maximum",
    "has_zero_or_one": "has_zero_or_one",
    "margin": "margin",
}
_RESPONSE_FORMAT_FIELDS = {"decimals": "decimals", "style": "style"}
_ROLES = {"predictors": "predictors", "responses": "responses", "group": "groups"}
_KINDS: dict[str, Any] = {
    "number": "number",
    "date": "datetime",
    "truth": "boolean",
    "text": "category",
}


@dataclass(frozen=True)
class ModelArtifact:
    """Everything that ``kdehpd predict`` needs."""

    estimator: Any
    schema: TableSchema
    level: float
    response_formats: list[ResponseFormat]
    row_hashes: Hashes
    """The hashes of the training rows, in the file's order."""

    @classmethod
    def from_data(cls, estimator: Any, data: RegressionData, level: float) -> Self:
        """Return the artifact of an ``estimator`` that was fitted to ``data``."""
        Y, schema = data.y.reshape(len(data.y), -1), TableSchema.from_data(data)
        formats = list(map(ResponseFormat.infer, Y.T, schema.responses.values(), strict=True))
        return cls(estimator, schema, level, formats, hash_rows(data.X, Y))

    def remove_margins(self, names: list[str]) -> Self:
        """Return a copy in which any value beyond the range of these predictors is out of range."""
        updated = {name: replace(self.schema.predictors[name], margin=0) for name in names}
        return replace(
            self, schema=replace(self.schema, predictors=self.schema.predictors | updated)
        )

    @property
    def is_calibrated_by_group(self) -> bool:
        return None not in self.estimator.n_calibration_

    @property
    def calibration_count(self) -> int:
        return sum(self.estimator.n_calibration_.values())

    @property
    def output_noun(self) -> str:
        """The word for the model's output in messages."""
        return "sets" if len(self.response_formats) == 1 else "regions"

    def save(self, path: Path) -> None:
        """Write a file that ``kdehpd.load`` also opens."""
        stored = {
            "format": FORMAT_VERSION,
            "level": self.level,
            "notations": [_dump_fields(f, _RESPONSE_FORMAT_FIELDS) for f in self.response_formats],
            "past": _dump_schema(self.schema),
            "digests": base64.b64encode(self.row_hashes.astype("<u8").tobytes()).decode(),
        }
        save_with(self.estimator, path, {_MEMBER_NAME: json.dumps(stored, indent=1).encode()})

    @staticmethod
    def is_saved_at(path: Path) -> bool:
        """Return whether ``path`` is a file that ``save`` wrote."""
        try:
            return attachment(path, _MEMBER_NAME) is not None
        except ValueError:
            return False

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a file that ``save`` wrote. Any other file raises ``NotAModelError``."""
        if not path.stat().st_size or (content := attachment(path, _MEMBER_NAME)) is None:
            raise NotAModelError(f"{path} is not a model that kdehpd fit saved.")
        try:
            stored = json.loads(content)
            if is_supported := stored["format"] <= FORMAT_VERSION:
                schema, level = _load_schema(stored["past"]), stored["level"]
                formats = [
                    ResponseFormat(**_load_fields(fields, _RESPONSE_FORMAT_FIELDS))
                    for fields in stored["notations"]
                ]
                row_hashes = np.frombuffer(base64.b64decode(stored["digests"]), "<u8")
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged: {_MEMBER_NAME} is invalid ({error!r}).") from None
        if not is_supported:
            raise ValueError(f"{path} is from a newer kdehpd. Upgrade kdehpd to open it.")
        return cls(load(path), schema, level, formats, row_hashes)


def _dump_fields(instance: object, fields: dict[str, str]) -> dict[str, Any]:
    return {key: getattr(instance, name) for key, name in fields.items()}


def _load_fields(stored: dict[str, Any], fields: dict[str, str]) -> dict[str, Any]:
    return {fields[key]: value for key, value in stored.items() if key in fields}


def _dump_schema(schema: TableSchema) -> dict[str, Any]:
    target, *more_targets = schema.options.target
    options = _dump_fields(schema.options, _OPTION_FIELDS)
    stored_kinds = {kind: key for key, kind in _KINDS.items()}
    return {
        "options": {"target": target, "more_targets": more_targets, **options},
        "separator": schema.separator,
        "columns": schema.column_names,
    } | {
        key: {
            name: {"kind": stored_kinds[column.kind], **_dump_fields(column, _COLUMN_FIELDS)}
            for name, column in columns.items()
        }
        for key, columns in _dump_fields(schema, _ROLES).items()
    }


def _load_schema(stored: dict[str, Any]) -> TableSchema:
    targets = [stored["options"]["target"], *stored["options"].get("more_targets", [])]
    options = ReadOptions(targets, **_load_fields(stored["options"], _OPTION_FIELDS))
    columns = {
        role: {
            name: ColumnSchema(_KINDS[fields["kind"]], **_load_fields(fields, _COLUMN_FIELDS))
            for name, fields in stored[key].items()
        }
        for key, role in _ROLES.items()
    }
    return TableSchema(options, stored["separator"], stored["columns"], **columns)
