"""The stable tag of each stored class, with the class's current path within ``kdehpd``.

To move or rename a class, change its path here and keep its tag. In a pickle, an instance of a
public class keeps its identity, and one of a private class is a record within its owner's state.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

_PUBLIC = {
    "cross_conformal_regressor": "_estimators._cross.CrossConformalRegressor",
    "online_conformal_regressor": "_estimators._online.OnlineConformalRegressor",
    "likelihood_ratio": "_estimators._shift.LikelihoodRatio",
    "hpd_regressor": "_estimators._hpd.HPDRegressor",
    "joint_hpd_regressor": "_estimators._joint_hpd.JointHPDRegressor",
    "kde_hpd_regressor": "_estimators._kdehpd.KDEHPDRegressor",
    "box": "baselines.box.Box",
    "chr": "baselines.chr.CHR",
    "cqr": "baselines.cqr.CQR",
    "dcp": "baselines.dcp.DCP",
    "ellipsoid": "baselines.ellipsoid.Ellipsoid",
    "hpd_split": "baselines.hpd_split.HPDSplit",
    "normal_interval": "baselines.normal.NormalInterval",
    "signed_interval": "baselines.signed.SignedInterval",
}
_PRIVATE = {
    "conditions": "_calibration._conditional.Conditions",
    "score_transform": "_calibration._score_transform.ScoreTransform",
    "grouped_calibration": "_calibration._split.GroupedCalibration",
    "split_calibrator": "_calibration._split.SplitCalibrator",
    "quantile_calibration": "_density._algorithm1.QuantileCalibration",
    "density_score": "_scores._height.HeightScore",
    "kernel_density": "_density._kernel_density.Density",
    "lattice": "_density._lattice.Lattice",
    "shared_density_model": "_density._shared_model.SharedDensityModel",
    "point_mass_model": "_density.conditional._point_masses.PointMassModel",
    "point_mass_classifiers": "_density.conditional._point_masses._Classifiers",
    "logistic_classifier": "_density.conditional._point_masses._Logistic",
    "curve_score": "_scores.curves._score.CurveScore",
    "external_density_model": "_density.conditional._user_model.UserDensityModel",
    "conditional_density_model": "_density.conditional._model.ConditionalDensityModel",
    "margins": "_scores.curves._margins.Margins",
    "neighbourhoods": "_density.conditional._neighbourhoods.Neighbourhoods",
    "density_component": "_density.conditional._shape.DensityComponent",
    "density_shape": "_density.conditional._shape.Shape",
    "joint_density_model": "_scores.joint._chain.ScoredChain",
    "joint_factor": "_scores.joint._chain.ChainFactor",
    "joint_score": "_scores.joint._score.JointScore",
    "joint_link": "_density.conditional._chain_planning.FactorSpec",
    "condition_columns": "_validation._conditions.ConditionColumns",
    "table_encoder": "_validation._encoding.TableEncoder",
    "column_type": "_validation._kinds.Kind",
    "label_counts": "_validation._labels.LabelCounts",
    "fitted_column": "_validation._matching.FittedColumn",
    "recurring_numbers": "_validation._precision.RecurringNumbers",
    "response_schema": "_validation._responses.Responses",
    "schema": "_validation._schema.Schema",
    "score_0_2": "_persistence.migrations._score_0_2.Release02Score",
    "precomputed_kernel_model": "_models._copies.OnKernelColumns",
    "location_scale": "_models._location_scale.LocationScale",
    "forest": "_models.forest._forest.Forest",
    "leaf_quantiles": "_models.forest._leaves.LeafQuantiles",
    "leaf_rows": "_models.forest._leaves.LeafRows",
    "joined_basis": "_models.search._bases.JoinedBasis",
    "linear_basis": "_models.search._bases.LinearBasis",
    "spline_basis": "_models.search._bases.SplineBasis",
    "boosting": "_models.search._boosting.Boosting",
    "boosting_settings": "_models.search._boosting.Settings",
    "boosting_nodes": "_models.search._boosting._Nodes",
    "ensemble_member": "_models.search._candidate.Member",
    "features": "_models.search._features.Features",
    "auto_mean": "_models.search._fitted.AutoMean",
    "auto_scale": "_models.search._fitted.AutoScale",
    "searched_models": "_models.search._fitted.SearchedModels",
    "kernel_basis": "_models.search._kernel.KernelBasis",
    "networks": "_models.search._network.Networks",
    "linear_fit": "_models.search._ridge.LinearFit",
    "scale_predictors": "_models.search._scales.ScalePredictors",
    "scale_rule": "_models.search._scales.ScaleRule",
    "hinge_basis": "_models.search._scales._Hinges",
    "log_prediction": "_models.search._scales._LogOf",
    "extra_trees": "_models.search._trees.ExtraTrees",
    "log_scale": "_models.search._units.LogScale",
    "ratio_units": "_models.search._units.RatioUnits",
    "units": "_models.search._units.Units",
    "compiled_mean_forest": "baselines._compiled_forests.CompiledMeanForest",
    "compiled_quantile_forest": "baselines._compiled_forests.CompiledQuantileForest",
    "linear_quantiles": "baselines._linear_quantiles.LinearQuantiles",
    "norm": "baselines._marginal.Norm",
    "quantile_learners": "baselines._quantile_learners.QuantileLearners",
    "least_squares": "baselines.normal._LeastSquares",
}
# A saved file holds these only in its pickled member, which needs trusted=True.
_PUBLIC_PICKLE_ONLY = {
    "conformal_regressor": "_estimators._base.ConformalRegressor",
    "joint_regressor": "_estimators._joint_base.JointRegressor",
    "predictive_distributions": "_predictions._distributions.PredictiveDistributions",
    "prediction_regions": "_predictions._regions.PredictionRegions",
    "prediction_sets": "_predictions._sets.PredictionSets",
    "crepes_normalised": "baselines._crepes.CrepesNormalised",
    "crepes_on_base_models": "baselines._crepes.CrepesOnOurModels",
    "mapie_cqr": "baselines._mapie.MapieCQR",
    "mapie_split": "baselines._mapie.MapieSplit",
    "chr_published": "baselines.chr_published.CHRPublished",
    "dcp_published": "baselines.dcp_published.DCPPublished",
    "hpd_split_published": "baselines.hpd_split_published.HPDSplitPublished",
    "hpd_split_on_grid": "baselines.hpd_split_published._OnTheGrid",
    "box_on_ellipsoid": "baselines.joint_variants.BoxOnEllipsoid",
    "joint_hpd_variant": "baselines.joint_variants.JointHPDVariant",
    "kde_hpd_published": "baselines.kde_hpd_published.KDEHPDPublished",
    "kde_hpd_variant": "baselines.kde_hpd_variant.KDEHPDVariant",
    "line_on_column": "baselines.line_on_column.LineOnColumn",
    "mapie_aci": "baselines.mapie_online.MapieACI",
    "ranger_forest": "baselines.ranger_forest.RangerForest",
    "drift_test": "metrics._drift.DriftTest",
    "size_scorer": "metrics._scores.SizeScorer",
}
_PRIVATE_PICKLE_ONLY = {
    "ranked_scores": "_calibration._ranks.RankedScores",
    "location_scale_distributions": "_density._shared_model.LocationScaleDistributions",
    "density_curves": "_density.conditional._curves.Curves",
    "lattice_distributions": "_density.conditional._lattice_distributions.LatticeDistributions",
    "curve_distributions": "_density.conditional._curve_distributions.CurveDistributions",
    "joint_geometry": "_scores.joint._geometry.ChainRegions",
    "distribution_batch": "_predictions._distributions.DistributionBatch",
    "crepes_difficulty": "baselines._crepes._Difficulty",
    "crepes_model": "baselines._crepes._Guarded",
    "crepes_scale_difficulty": "baselines._crepes._ScaleDifficulty",
    "library_mean_forest": "baselines._library_forests.MeanForest",
    "library_quantile_forest": "baselines._library_forests.QuantileForest",
    "tree_columns": "baselines._library_forests.TreeColumns",
    "prediction_column": "baselines._mapie.PredictionColumn",
    "norm_geometry": "baselines._marginal.Balls",
    "error_features": "baselines._peer.ErrorFeatures",
    "held_out_errors": "baselines._peer.HeldOutErrors",
    "forest_per_term": "baselines.hpd_split_published._ForestPerTerm",
}

CLASS_PATHS = _PUBLIC | _PRIVATE | _PUBLIC_PICKLE_ONLY | _PRIVATE_PICKLE_ONLY
PUBLIC_TAGS = {*_PUBLIC, *_PUBLIC_PICKLE_ONLY}
FILE_TAGS = {*_PUBLIC, *_PRIVATE}
"""The tags that an untrusted file may hold. Their ``__setstate__`` must never unpickle."""

_TAGS_BY_PATH = {f"kdehpd.{path}": tag for tag, path in CLASS_PATHS.items()}


def _find_tag(cls: type) -> str | None:
    return _TAGS_BY_PATH.get(f"{cls.__module__}.{cls.__qualname__}")


get_tag: Callable[[type], str | None] = lru_cache(maxsize=512)(_find_tag)
"""Return the tag of exactly this class, or None if it is not registered."""


@cache
def import_class(tag: str) -> Any:
    """Return the class with this tag. Its module, which may need numba, is imported only now."""
    module, _, name = CLASS_PATHS[tag].rpartition(".")
    return getattr(import_module(f"kdehpd.{module}"), name)
