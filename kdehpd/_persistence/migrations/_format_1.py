"""The step from format 1, which includes the pickles of releases 0.2.0 and 0.3.0, to format 2.

The tables apply in their order here, each to all records, so a transform reads the old field
names, also in children. A record that it creates must be in format 2 already. Within a pickle, a
nested public estimator is a finished object and not a record. Replace a list, dict or array
rather than modify it, since other estimators may share it.
"""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

from .._records import Record
from ._released_classes import RELEASED_CLASSES

_TAGS_BY_CLASS_NAME = {path.rpartition(".")[2]: tag for path, tag in RELEASED_CLASSES.items()}

# Users' subclasses inherit these tags.
_DENSITY_ESTIMATOR_TAGS = {
    "kde_hpd_regressor",
    "hpd_regressor",
    "joint_hpd_regressor",
    "joint_hpd_variant",
}
_SCORELESS_TAGS = {
    *("normal_interval", "kde_hpd_published", "chr_published", "hpd_split_on_grid"),
    *("crepes_normalised", "crepes_on_base_models", "mapie_cqr", "mapie_split"),
}
_ESTIMATOR_TAGS = {
    *_DENSITY_ESTIMATOR_TAGS,
    *_SCORELESS_TAGS,
    *("conformal_regressor", "chr", "cqr", "dcp", "dcp_published", "hpd_split", "signed_interval"),
    *("joint_regressor", "box", "box_on_ellipsoid", "ellipsoid"),
}

# Fields that release 0.2.0 lacks: the tags, a field that shows that they are due, and the values.
_DEFAULTS: list[tuple[set[str], str, dict[str, Any]]] = [
    (_ESTIMATOR_TAGS, "n_features_in_", {"_y_is_column": False}),
    (_ESTIMATOR_TAGS, "calibration_", {"_conditions": None}),
    ({"conditional_density_model"}, "models", {"lattice": None}),
    ({"dcp_published"}, "features", {"base": None}),
    ({"normal_interval"}, "training_", {"_weights": None}),
    ({"online_conformal_regressor"}, "scores_", {"_forgotten_credit": 0.0}),
    ({"schema"}, "columns", {"library": "pandas"}),
    ({"shared_density_model"}, "models", {"bounds": (-inf, inf)}),
    ({"table_encoder"}, "max_categories", {"lenient": False}),
]
_COMPONENT_NAMES = {"law_": "density_model_", "cutter_": "conformity_score_"}
_SCORE_0_2_FIELDS = ("evenness", "max_intervals", "spacing", "penalties")


def _add_conformity_score(estimator: Record) -> None:
    """Add the score, which Algorithm 1 lacked and which in release 0.2.0 the density model held."""
    if "law_" not in estimator.fields or estimator.fields.get("cutter_") is not None:
        return
    density_model = estimator.fields["law_"]
    if density_model.tag == "conditional_density_model":
        score = Record("score_0_2", {key: density_model.fields[key] for key in _SCORE_0_2_FIELDS})
    else:
        score = Record("density_score", {})
    estimator.fields["cutter_"] = score


def _add_group_edges(estimator: Record) -> None:
    """Pair each group's scores with the bin edges, which all groups shared in release 0.2.0."""
    if "calibration_" in (fields := estimator.fields):
        fields["calibration_"] = {
            label: value if isinstance(value, tuple) else (fields["edges_"], value)
            for label, value in fields["calibration_"].items()
        }


def _group_pivots(estimator: Record) -> None:
    """Split the pivots by group. Release 0.2.0 did not store the groups' indices."""
    if "pivots_" in (fields := estimator.fields):
        pivots, group_indices = fields["pivots_"], fields.get("_members") or {None: None}
        fields["pivots_"] = {
            label: pivots if indices is None else pivots[indices]
            for label, indices in group_indices.items()
        }


def _extract_calibrator(estimator: Record) -> None:
    """Move the calibration's fields into one record."""
    fields = estimator.fields
    fields.pop("_members", None)
    # A KDEHPDRegressor without a density ran Algorithm 1.
    is_algorithm_1 = estimator.tag == "kde_hpd_regressor" and fields.get("density_") is None
    has_score = estimator.tag not in _SCORELESS_TAGS and not is_algorithm_1
    if "calibration_" in fields:
        fields["calibration_"] = estimator.extract(
            "split_calibrator" if has_score else "grouped_calibration",
            by_group="calibration_",
            weights="calibration_weights_",
            conditions="_conditions",
        )


def _wrap_window_scores(online: Record) -> None:
    """Convert the calibration that the window started from, as for its method."""
    if (scores := online.fields.pop("_calibration", None)) is not None:
        fields = {"by_group": scores, "weights": None, "conditions": None}
        online.fields["_calibrator"] = Record("split_calibrator", fields)


def _unpack_splines(basis: Record) -> None:
    """Replace each ``BSpline`` by its knots, coefficients and degree."""
    basis.fields["splines"] = {
        column: spline if isinstance(spline, tuple) else spline.tck
        for column, spline in basis.fields["splines"].items()
    }


_TRANSFORMS: list[tuple[set[str], Callable[[Record], None]]] = [
    ({"kde_hpd_regressor"}, _add_conformity_score),
    ({"chr_published"}, _add_group_edges),
    (_DENSITY_ESTIMATOR_TAGS, _group_pivots),
    (_ESTIMATOR_TAGS, _extract_calibrator),
    ({"online_conformal_regressor"}, _wrap_window_scores),
    ({"spline_basis"}, _unpack_splines),
]

# By tag, each field's new name. None deletes the field.
_RENAMED_FIELDS: dict[str, Mapping[str, str | None]] = {
    **dict.fromkeys(_DENSITY_ESTIMATOR_TAGS, _COMPONENT_NAMES),
    "conditional_density_model": {
        "atom_chances": "point_mass_model",
        **dict.fromkeys(_SCORE_0_2_FIELDS),
    },
    "conditions": {"ruler": "transform"},
    "density_component": {"shared": "shared_heights"},
    "density_curves": {"atom_chances": "atom_probabilities"},
    "density_shape": {"of_residuals": "residual_component", "of_responses": "response_component"},
    "distribution_batch": {"rows": "indices", "laws": "distributions"},
    "fitted_column": {"is_seldom_missing": "has_low_missing_rate"},
    "joint_factor": {"link": "spec", "law": "model", "cutter": "score"},
    "joint_geometry": {"cuts": "parameters"},
    "joint_score": {"unknown_share": "tail_probability"},
    "lattice": {"slack": "tolerance"},
    "margins": {
        "paces": "side_weights",
        "stops": "soft_bounds",
        "delays": "crossing_margins",
        "span": "response_range",
        "least_slope": "min_slope",
    },
    "online_conformal_regressor": {"_forgotten_credit": "_discarded_credit"},
    "point_mass_classifiers": {"shares": "frequencies"},
    "predictive_distributions": {"_stretches": "_batches"},
    "quantile_calibration": {"ordered": "sorted_residuals"},
    "score_transform": {"lengths": "values"},
    "searched_models": {"pair": "location_scale"},
}


def migrate_format_1(records: list[Record]) -> None:
    """Convert ``records`` to format 2, in place."""
    for record in records:
        record.tag = _TAGS_BY_CLASS_NAME.get(record.tag, record.tag)

    def select(tags: set[str]) -> list[Record]:
        return [record for record in records if record.tag in tags]

    for tags, required_field, defaults in _DEFAULTS:
        for record in select(tags):
            if required_field in record.fields:
                record.fields = defaults | record.fields
    for tags, transform in _TRANSFORMS:
        for record in select(tags):
            transform(record)
    for record in select(set(_RENAMED_FIELDS)):
        new_names = _RENAMED_FIELDS[record.tag]
        pairs = ((new_names.get(name, name), value) for name, value in record.fields.items())
        record.fields = {name: value for name, value in pairs if name is not None}
