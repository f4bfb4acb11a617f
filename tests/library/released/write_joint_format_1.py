"""Wrote the files in format-1/joint/, and what their models answered.

Never run it again: the files stand for users' saved models. It uses public names alone.
"""

import json
from pathlib import Path

import pandas as pd

import kdehpd
from kdehpd.baselines import Box, Ellipsoid

FOLDER = Path(__file__).with_name("format-1") / "joint"
COLUMNS, RESPONSES = ["x", "kind"], ["spending", "counts", "stairs", "fan"]


def read_rows():
    return pd.read_csv(FOLDER.parent / "rows.csv")


def answers(model, rows):
    """Return a model's exact answers for the last rows, and its estimates of their volumes."""
    X, Y = rows[COLUMNS][-12:], rows[RESPONSES][-12:]
    regions = model.predict_set(X, 0.8)
    exact = {"p_values": model.p_values(X, Y), "points": model.predict(X).ravel()}
    found = {**exact, "held": regions.contains(Y), "volumes": regions[:3].size}
    return {name: each.astype(float).tolist() for name, each in found.items()}


def main():
    FOLDER.mkdir()
    rows, recorded = read_rows(), {}
    for kind in (kdehpd.JointHPDRegressor, Ellipsoid, Box):
        model = kind(scale_estimator=None, random_state=0)
        model.fit_conformalize(rows[COLUMNS][:150], rows[RESPONSES][:150], 0.5)
        kdehpd.save(model, FOLDER / f"{kind.__name__}.kdehpd")
        recorded[kind.__name__] = answers(model, rows)
    (FOLDER / "answers.json").write_text(json.dumps(recorded) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
