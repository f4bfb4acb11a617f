"""Wrote models-0.3.0/ with commit 9563c38 and its constraints.txt, on Python 3.11.

Never run it with a later commit: the files stand for users' stored models.
"""

import json
import lzma
import pickle
import runpy
from pathlib import Path

import joblib
import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, SplineTransformer

import kdehpd
from kdehpd import (
    CrossConformalRegressor,
    HPDRegressor,
    JointHPDRegressor,
    KDEHPDRegressor,
    OnlineConformalRegressor,
)
from kdehpd.baselines import CHR, CQR, DCP, Box, Ellipsoid, HPDSplit, NormalInterval, SignedInterval

DIRECTORY = Path(__file__).with_name("models-0.3.0")
SPLIT_WRITER = runpy.run_path(str(DIRECTORY.with_name("write_files_format_1.py")))
JOINT_WRITER = runpy.run_path(str(DIRECTORY.with_name("write_joint_format_1.py")))
NUMERIC, MIXED = ["x", "z"], ["x", "z", "kind"]
TRAIN, CALIBRATION = slice(220), slice(220, 328)
KERNEL = [f"kernel {index}" for index in range(220)]
ROWS = SPLIT_WRITER["read_rows"]()
ROWS = ROWS.join(
    ROWS["x"].apply(lambda x: np.exp(-((x - ROWS["x"][TRAIN]) ** 2))).set_axis(KERNEL, axis=1)
)


def square(X):
    return X**2


class ScriptModel(BaseEstimator):
    """A class of ``__main__``, which ``save`` stores as bytecode."""

    def fit(self, X, y):
        self.mean_ = LinearRegression().fit(self.expand(X), y)
        return self

    @staticmethod
    def expand(X):
        return np.hstack([transform(X) for transform in (np.asarray, square)])

    @property
    def degrees_of_freedom(self):
        return 2 + self.mean_.n_features_in_

    def predict_distribution(self, X):
        return stats.t(self.degrees_of_freedom, self.mean_.predict(self.expand(X)))


class ScriptTransformer(TransformerMixin, BaseEstimator):
    """scikit-learn wraps its ``transform`` in a nested function, which is stored too."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return square(X)

    def get_feature_names_out(self, input_features=None):
        return NUMERIC


def compute_answers(model, query):
    """Return a stored object's outputs for the last rows, as flat lists of numbers."""
    match query["kind"]:
        case "joint":
            return JOINT_WRITER["answers"](model, ROWS)
        case "weights":
            return {"weights": model(ROWS[NUMERIC][-12:].to_numpy()).tolist()}
        case "sets":
            return {"sets": model.to_frame().to_numpy(float).ravel().tolist()}
        case "distributions":
            return {"quantiles": model.ppf(0.8).tolist(), "cdf": model.cdf(1).tolist()}
        case "regions":
            responses = ROWS[JOINT_WRITER["RESPONSES"]][-12:]
            return {"held": model.contains(responses).astype(float).tolist()}
    return SPLIT_WRITER["answers"](model, ROWS, query)


def main():
    DIRECTORY.mkdir()
    recorded = {}

    def store(name, model, suffixes, **query):
        paths = [DIRECTORY / f"{name}{suffix}" for suffix in suffixes]
        for path in paths:
            if path.suffix == ".kdehpd":
                kdehpd.save(model, path)
            elif path.suffix == ".joblib":
                joblib.dump(model, path, compress=3)
            else:
                path.write_bytes(lzma.compress(pickle.dumps(model)))
        answers = compute_answers(model, query)
        recorded[name] = {**query, "files": [path.name for path in paths], "answers": answers}

    def store_model(name, model, suffixes, response, columns=MIXED, **given):
        X, y = ROWS[columns], ROWS[response]
        if isinstance(model, CrossConformalRegressor):
            model.fit_conformalize(X[:70], y[:70])
        elif not hasattr(model, "n_features_in_"):
            arguments = {key: ROWS[names][CALIBRATION] for key, names in given.items()}
            model.fit(X[TRAIN], y[TRAIN]).conformalize(X[CALIBRATION], y[CALIBRATION], **arguments)
        if name == "online":
            model = OnlineConformalRegressor(model).update(X[:30], 1.2 * y[:30])
        has_scores = name not in ("online", "algorithm-1", "normal")
        has_quantiles = has_scores and hasattr(model, "predict_quantiles")
        store(
            name,
            model,
            suffixes,
            kind="model",
            columns=columns,
            response=response,
            given=given,
            p_values=has_scores,
            quantiles=has_quantiles and given.keys() <= {"groups"},
        )
        return model

    def build(*models, **parameters):
        return KDEHPDRegressor(*models, random_state=0, **parameters)

    pickled, saved, both = [".pickle.xz"], [".kdehpd"], [".pickle.xz", ".kdehpd"]

    # Classes that format-1/ already has a saved file for.
    store_model("spending", build(), pickled, "spending")
    store_model("prices", build(), pickled, "prices", NUMERIC)
    for response in ("steps", "stairs", "fan"):
        store_model(response, build(shape="fixed"), pickled, response)
    store_model("rents", build(shape="fixed"), pickled, "rents", ["x", "town", "day", "tenths"])
    counts = build(max_intervals=1, bounds=(0, None))
    store_model("groups", counts, [*pickled, ".joblib"], "counts", groups="kind")
    store_model("conditions", build(shape="fixed"), pickled, "modes", conditions=["kind", "z"])
    store_model("weights", build(shape="fixed"), pickled, "modes", weights="counts")
    store_model("algorithm-1", build(calibration="quantile"), pickled, "modes")
    store_model("cross", CrossConformalRegressor(build(), cv=3, random_state=0), pickled, "counts")
    store_model("online", build(shape="fixed"), pickled, "modes")
    store_model("dcp", DCP(), pickled, "modes")
    store_model("normal", NormalInterval(), pickled, "modes")
    for kind in (JointHPDRegressor, Ellipsoid, Box):
        X, Y = ROWS[JOINT_WRITER["COLUMNS"]], ROWS[JOINT_WRITER["RESPONSES"]]
        model = kind(scale_estimator=None, random_state=0).fit_conformalize(X[:150], Y[:150], 0.5)
        store(kind.__name__, model, pickled, kind="joint")
    store("regions", model.predict_set(X[-12:], 0.8), pickled, kind="regions")
    for kind in (CQR, CHR, HPDSplit):
        for forest, suffixes in [("compiled", pickled), ("library", both)]:
            model = kind(n_estimators=3, min_samples_leaf=20, forest=forest, random_state=0)
            store_model(f"{kind.__name__}-{forest}", model, suffixes, "modes")

    # Classes that it has none for.
    model = store_model("own-models", build(LinearRegression(), Ridge()), both, "modes", NUMERIC)
    store("sets", model.predict_set(ROWS[NUMERIC][-12:]), pickled, kind="sets")
    distributions = model.predict_distribution(ROWS[NUMERIC][-12:])
    store("distributions", distributions, pickled, kind="distributions")
    splines = make_pipeline(SplineTransformer(), Ridge())
    store_model("own-splines", build(splines, None), [*both, ".joblib"], "prices", NUMERIC)
    store_model(
        "kernel", build(KernelRidge(kernel="precomputed"), None, cv=0.5), both, "fan", KERNEL
    )
    store_model("hpd", HPDRegressor(BayesianRidge(), random_state=0), both, "steps", NUMERIC)
    learner = GradientBoostingRegressor(loss="quantile", n_estimators=3)
    store_model("learners", CQR(learner, random_state=0), [*both, ".joblib"], "modes", NUMERIC)
    store_model("signed", SignedInterval(lower_share=0.4, random_state=0), both, "modes")
    old, other = np.random.default_rng(0).normal(size=(2, 300, 2))
    for classifier, new in [
        ("LogisticRegression", other + 0.3),
        ("SplineTransformer", other * 0.6),
        ("HistGradientBoostingClassifier", np.abs(other) * np.sign(other[:, :1])),
    ]:
        weigh = kdehpd.shift_weights(old, new, random_state=0)
        assert classifier in repr(weigh)
        store(f"shift-{classifier}", weigh, both, kind="weights")
    archive = DIRECTORY.with_name("models-0.2.0.pickle.xz").read_bytes()
    model = pickle.loads(pickle.loads(lzma.decompress(archive))["default"][0])
    store_model("from-0.2.0", model, both, "spending")

    # Code of the script itself.
    store_model("script-class", HPDRegressor(ScriptModel()), saved, "prices", NUMERIC)
    squared = make_pipeline(ScriptTransformer(), LinearRegression())
    store_model("script-transformer", build(squared, None), saved, "prices", NUMERIC)
    doubled = make_pipeline(FunctionTransformer(lambda X: 2 * X), LinearRegression())
    store_model("script-lambda", build(doubled, None), saved, "prices", NUMERIC)

    (DIRECTORY / "answers.json").write_text(json.dumps(recorded) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
