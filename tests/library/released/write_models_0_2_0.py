"""Wrote models-0.2.0.pickle.xz, with release 0.2.0 installed.

Never run it with a later release: the file stands for users' saved models.
"""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression, Ridge

from kdehpd import (
    CrossConformalRegressor,
    KDEHPDRegressor,
    OnlineConformalRegressor,
    shift_weights,
)
from kdehpd.baselines import CQR, NormalInterval, SignedInterval

rng = np.random.default_rng(0)
x, z = rng.uniform(-1.5, 1.5, (2, 400))
X = pd.DataFrame({"x": x, "z": z, "kind": rng.choice(["a", "b"], 400)})
numbers = X[["x", "z"]]
modes = 4 * x * rng.choice([-1, 1], 400) + rng.normal(0, 0.5, 400)
spending = (8 + modes) * (rng.random(400) < 0.7)
prices = np.exp(x + np.sin(3 * x * z) + 0.1 * rng.normal(size=400))
counts = rng.poisson(np.exp(1 + x / 2))
side = np.where(x < 0, "left", "right")
train, cal, new = slice(200), slice(200, 340), slice(340, None)
saved = {}


def keep(name, model, table, y, **arguments):
    rows = {"X": table[new], **arguments}
    levels = [{}] if name == "online" else [{"confidence_level": p} for p in (0.5, 0.9, 0.98)]
    calls = [("predict_set", {**rows, **level}) for level in levels]
    calls += [("predict", {"X": table[new]})]
    if name not in ("online", "algorithm 1", "normal"):
        calls += [("p_values", {**rows, "y": y[new]})]
    if name in ("default", "prices", "own models"):
        calls += [("predict_quantiles", {"X": table[new], "levels": [0.1, 0.5, 0.99]})]
        calls += [("predict_density", {"X": table[new], "y": y[new]})]
    answers = [(verb, given, getattr(model, verb)(**given)) for verb, given in calls]
    saved[name] = pickle.dumps(model), answers


def split(model, table, y, **arguments):
    return model.fit(table[train], y[train]).conformalize(table[cal], y[cal], **arguments)


def own(**parameters):
    return KDEHPDRegressor(LinearRegression(), Ridge(), random_state=0, **parameters)


default = split(KDEHPDRegressor(random_state=0), X, spending)
assert (default.choice_["shape"], default.choice_["atom"]) == ("local", 0)
keep("default", default, X, spending)
keep("prices", split(KDEHPDRegressor(random_state=0), X, prices), X, prices)
by_side = split(KDEHPDRegressor(max_intervals=1, random_state=0), X, counts, groups=side[cal])
keep("counts by group", by_side, X, counts, groups=side[new])
keep("own models", split(own(), numbers, modes), numbers, modes)
keep("bounds", split(own(bounds=(0, None)), numbers, spending), numbers, spending)
keep("algorithm 1", split(own(calibration="quantile"), numbers, modes), numbers, modes)
weigh = shift_weights(numbers[train], numbers[train] + 0.2, random_state=0)
weighted = split(own(evenness=0.5), numbers, modes, weights=weigh(numbers[cal]))
keep("weights", weighted, numbers, modes, weights=weigh(numbers[new]))
saved["shift weights"] = pickle.dumps(weigh), [("__call__", {"X": numbers}, weigh(numbers))]
cross = CrossConformalRegressor(KDEHPDRegressor(random_state=0), cv=3, random_state=0)
keep("cross", cross.fit(X[:70], counts[:70]), X, counts)
keep("baseline", split(CQR(n_estimators=5, forest="compiled", random_state=0), X, modes), X, modes)
keep("two tails", split(SignedInterval(lower_share=0.4, random_state=0), X, modes), X, modes)
keep("normal", split(NormalInterval(), X, modes), X, modes)

method = KDEHPDRegressor(random_state=0).fit_conformalize(X[:150], modes[:150])
online = OnlineConformalRegressor(method).update(X[150:200], modes[150:200])
keep("online", online, X, modes)
batch = {"X": X[cal], "y": 1.2 * modes[cal]}
online.update(**batch)
saved["online"][1].append(("update", batch, None))
saved["online"][1].append(("predict_set", {"X": X[new]}, online.predict_set(X[new])))

Path(__file__).with_name("models-0.2.0.pickle.xz").write_bytes(lzma.compress(pickle.dumps(saved)))
