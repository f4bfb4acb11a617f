"""Wrote format-1/network/: a model with a neural mean, saved and pickled by 0.3.0, and its sets.

Never run it again: the files stand for users' saved models. It uses public names alone.
"""

import json
import lzma
import pickle
from pathlib import Path

import numpy as np

import kdehpd

FOLDER = Path(__file__).with_name("format-1") / "network"


def main():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1.2, 1.2, (612, 6)).round(3)
    y = np.sin(X.cumsum(axis=1)).sum(axis=1) + rng.normal(0, 0.05, 612)
    model = kdehpd.KDEHPDRegressor(shape="local", random_state=0).fit(X[:500], y[:500])
    model.conformalize(X[500:600], y[500:600])
    assert "neural network" in model.choice_["mean"]
    FOLDER.mkdir()
    kdehpd.save(model, FOLDER / "model.kdehpd")
    (FOLDER / "model.pickle.xz").write_bytes(lzma.compress(pickle.dumps(model)))
    sets = model.predict_set(X[600:]).to_frame().to_numpy()
    answers = {"X": X[600:].tolist(), "sets": sets.tolist()}
    (FOLDER / "answers.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
