"""Cross-conformal sets (Vovk, 2015): every row trains and calibrates."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, get_tags
from sklearn.utils.parallel import Parallel, delayed

from .._calibration import CROSS, ONLINE, RankCalibrator, check_compatible, reject_keywords
from .._persistence import versioned_pickling
from .._predictions import (
    PredictionSets,
    combine_by_vote,
    interleave_sets,
    intersect_sets,
    make_unbounded_sets,
)
from .._typing import Floats, Integers, Seed, Table
from .._validation import (
    Dataset,
    Schema,
    annotate_fold_errors,
    check_X_y,
    clone_model,
    clone_with_parameters,
    describe_row,
    is_frozen,
    make_disjoint_folds,
    make_rng,
    mark_builtin,
    protect_input,
    set_missing_seeds,
    warn_if_duplicates,
    warn_if_offsets,
    warn_if_trained,
    warn_if_validation_leaks,
)
from .._warnings import warn_user
from ._base import ConformalRegressor
from ._batches import iterate_batches
from ._fitting import fit_subset
from ._messages import describe_shortage
from ._wrapped_method import check_method

# New rows times calibration rows: the number of sets that are in memory at a time.
_MAX_SETS_IN_MEMORY = 2**19


@mark_builtin
@versioned_pickling
class CrossConformalRegressor(RegressorMixin, BaseEstimator):
    """Sets from K copies of a method, each calibrated on the fold that it was not trained on.

    A response is compared with each of the n rows by the model that did not see that row. Its
    p-value is (1 + the number of rows that score no better) / (n + 1), and the set holds exactly
    the responses whose p-value is above alpha = 1 - level. With few rows, the sets are smaller and
    steadier than those of one split.

    Coverage is usually near the level, but the guarantee is weaker than a split's. For
    exchangeable rows in K random folds of equal size, it is at least
    1 - 2 alpha - 2 (K - 1) / (n + K): about 1 - 2 alpha. The last term doubles for a method that
    ranks two tails. Folds by group or in time order carry no such guarantee.

    Parameters
    ----------
    method : ConformalRegressor
        ``KDEHPDRegressor``, a conformal baseline or your own. Each fold fits a fresh copy, which
        makes its automatic choices by itself. Its ``confidence_level`` is the default level.
    cv : int, splitter or list of splits, default=10
        A number of random folds, or any splitter that holds out each row at most once, such as
        ``GroupKFold`` or ``TimeSeriesSplit``. Only held-out rows calibrate.
    n_jobs : int, optional
        The number of folds to fit at a time, as in joblib. It changes no set.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the folds, and any part of the method that has no seed of its own.

    Attributes
    ----------
    methods_ : list of ConformalRegressor
        Each fold's copy, calibrated on that fold.
    n_calibration_ : dict
        The number of held-out rows, under the key None.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import CrossConformalRegressor
    >>> from kdehpd.baselines import SignedInterval
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (200, 1))
    >>> y = 2 * X[:, 0] + rng.uniform(-1, 1, 200)
    >>> model = CrossConformalRegressor(SignedInterval(), random_state=0).fit_conformalize(X, y)
    >>> model.predict_set([[3.0]])[0].round()
    array([[5., 7.]])
    """

    def __init__(
        self,
        method: ConformalRegressor,
        cv: Any = 10,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.method = method
        self.cv = cv
        self.n_jobs = n_jobs
        self.random_state = random_state

    @property
    def n_features_in_(self) -> int:
        return self.methods_[0].n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        return self.methods_[0].feature_names_in_

    def fit_conformalize(
        self,
        X: Table,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Self:
        """Fit and calibrate a copy of the method for each fold.

        Parameters
        ----------
        X, y : array-like
            All the rows.
        groups : array-like of shape (n_rows,), optional
            Rows with one label stay in one fold, as with scikit-learn's splitters. Unlike in
            ``conformalize``, the groups are not calibrated separately.
        sample_weight, **arguments
            As in the method's ``fit``. They train each copy, and play no part in calibration.
        """
        check_compatible(CROSS, **{name: arguments.get(name) for name in ("weights", "conditions")})
        if hasattr(self.method, "calibrated_method"):
            check_compatible(CROSS, ONLINE)
        check_method(self.method, "method")._check_parameters()
        dataset = Dataset.from_input(X, y, groups, {**arguments, "sample_weight": sample_weight})
        warn_if_offsets(dataset.arguments)
        warn_if_validation_leaks(X, arguments)
        self.method._check_responses(dataset.y)
        rng = make_rng(self.random_state)
        folds = make_disjoint_folds(self.cv, dataset, rng)
        warn_if_duplicates(dataset.X, dataset.y, folds)
        _warn_of_trained_models(self.method, dataset)
        copies, schema = (
            [_copy_with_seeds(self.method, rng) for _ in folds],
            Schema.fit(dataset.X),
        )
        copies[0]._require_score("cross-conformal sets")
        self.methods_: list[ConformalRegressor] = Parallel(n_jobs=self.n_jobs)(
            delayed(_fit_fold)(copy, dataset, schema, fold, index=index, fold_count=len(folds))
            for index, (copy, fold) in enumerate(zip(copies, folds, strict=True))
        )
        self.n_calibration_ = {None: sum(len(held_out) for _, held_out in folds)}
        return self

    def fit(
        self,
        X: Table,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Self:
        """The same as :meth:`fit_conformalize`, under the name that scikit-learn's tools call."""
        return self.fit_conformalize(X, y, groups, sample_weight=sample_weight, **arguments)

    def predict(self, X: Table) -> Floats:
        """Return the mean of the folds' point predictions."""
        X = self._check_columns(X)
        if not X.shape[0]:
            return np.empty(0)
        by_fold = (m._predict(protect_input(m, m._take_model_columns(X))) for m in self.methods_)
        return np.asarray(sum(by_fold)) / len(self.methods_)

    def predict_set(
        self, X: Table, confidence_level: float | None = None, **unsupported: None
    ) -> PredictionSets:
        """Return a prediction set for each row, at the method's level or any other.

        The time is in proportion to the new rows times the calibration rows. Memory, beyond the
        result, does not grow with the new rows. It takes no groups, weights or conditions.
        """
        reject_keywords(CROSS, unsupported, "predict_set")
        X = self._check_columns(X)
        first, score_count = self.methods_[0], self.n_calibration_[None]
        level = self.method._resolve_confidence_level(confidence_level)
        if score_count < (min_count := first._get_min_calibration_size(level)):
            shortage = describe_shortage(level, min_count, score_count)
            warn_user(f"{shortage}: the sets are the whole line.")
            return make_unbounded_sets(X.shape[0])
        min_votes, dataset, parts = self._pool_scores().get_min_votes(level), Dataset(X), []
        size_limits = first._get_batch_size(), max(_MAX_SETS_IN_MEMORY // score_count, 1)
        for rows in iterate_batches(len(dataset), *size_limits):
            with dataset.select(rows) as batch:
                parts.append((rows, self._predict_batch(batch.X, min_votes)))
        sets = interleave_sets(parts, len(dataset))
        limit = getattr(self.method, "max_intervals", None)
        if limit is not None and (is_over := sets.n_intervals > limit).any():
            warn_user(
                f"The folds disagree, so the sets of {is_over.sum()} rows have more than "
                f"max_intervals={limit} pieces, first in {describe_row(is_over.argmax())}. "
                "sets.hull() gives one interval, which covers at least as often."
            )
        if (is_empty := sets.n_intervals == 0).any():
            warn_user(
                f"The sets of {is_empty.sum()} rows are empty, first in "
                f"{describe_row(is_empty.argmax())}: the folds agree on no response at "
                f"confidence_level={level:g}. They count as misses. Ask for a higher level, or use "
                "one split."
            )
        return sets

    def p_values(self, X: Table, y: ArrayLike, **unsupported: None) -> Floats:
        """Return each response's p-value: above 1 - level in its set, up to rounding.

        A new row's is at most t with probability at most about 2 t, and usually near t.
        """
        reject_keywords(CROSS, unsupported, "p_values")
        X, response = check_X_y(self._check_columns(X), y, allow_empty=True)
        if not len(response):
            return np.empty(0)
        by_fold = (
            _get_calibrator(method).sum_exceedance_weights(
                method._score_in_batches(method._take_model_columns(X), response)
            )
            for method in self.methods_
        )
        return self._pool_scores().weights_to_p_values(np.asarray(sum(by_fold)))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "methods_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if isinstance(self.method, ConformalRegressor):
            tags.input_tags = get_tags(self.method).input_tags
        return tags

    def _check_columns(self, X: Table) -> Table:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                "This CrossConformalRegressor is not fitted yet: call fit_conformalize(X, y)."
            )
        return self.methods_[0]._schema.match(X, type(self).__name__)  # all folds have the same

    def _pool_scores(self) -> RankCalibrator:
        """Return a calibrator of all the folds' scores, of which only the count has a meaning."""
        scores = np.concatenate([method.calibration_.get_group(None) for method in self.methods_])
        return RankCalibrator(self.methods_[0]._get_tails(), scores)

    def _predict_batch(self, X: Table, min_votes: list[int]) -> PredictionSets:
        """Return the responses that get ``min_votes`` in each tail.

        A calibration row votes for the responses that score no worse than it did: those in its
        fold's set, with its score as the threshold.
        """
        votes: list[list[PredictionSets]] = [[] for _ in min_votes]
        for method in self.methods_:
            calibrator = _get_calibrator(method)
            description = method._describe(protect_input(method, method._take_model_columns(X)))
            for index, tail in enumerate(calibrator.tails):
                # A fold's sets are nested. A response in any smaller one is in all of the largest
                # min_votes[index], and so has enough votes already.
                largest = calibrator.get_largest_scores(min_votes[index])[:, index]
                thresholds, counts = np.unique(largest, return_counts=True)
                nested = method._get_nested_sets(description, tail, thresholds, X.shape[0])
                for sets, count in zip(nested, counts.tolist(), strict=True):
                    votes[index] += [sets] * count
        pairs = zip(votes, min_votes, strict=True)
        return intersect_sets([combine_by_vote(*pair) for pair in pairs])


def _get_calibrator(method: ConformalRegressor) -> RankCalibrator:
    return method.calibration_.get_group_calibrator(None, method._get_tails())


def _warn_of_trained_models(method: ConformalRegressor, dataset: Dataset) -> None:
    """Check the user's own models, since their copies may no longer show their training."""
    for model in method.get_params(deep=False).values():
        if hasattr(model, "fit") and not is_frozen(model):
            _, _, not_reset = clone_with_parameters(model)
            if not_reset:
                warn_if_trained(model, not_reset, dataset.X, dataset.y)


def _copy_with_seeds(method: ConformalRegressor, rng: np.random.Generator) -> ConformalRegressor:
    """Draw every missing seed here, so that none depends on which worker fits the copy."""
    copy = clone_model(method)
    set_missing_seeds(copy, copy.get_params(), rng)
    return copy


def _fit_fold(
    method: ConformalRegressor,
    dataset: Dataset,
    schema: Schema,
    fold: tuple[Integers, Integers],
    index: int,
    fold_count: int,
) -> ConformalRegressor:
    training, held_out = fold
    with annotate_fold_errors(index, fold_count, "the method"):
        fit_subset(method, dataset, training, schema)
        with dataset.select(held_out) as subset:
            return method.conformalize(subset.X, subset.y)
