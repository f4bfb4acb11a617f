"""Wrote the files in format-1/, and what their models answered.

Never run it again: the files stand for users' saved models. It uses public names alone.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import kdehpd
from kdehpd import CrossConformalRegressor, KDEHPDRegressor, OnlineConformalRegressor
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval

FOLDER = Path(__file__).with_name("format-1")
LEVELS = (0.5, 0.9, 0.98)


def read_rows():
    rows = pd.read_csv(FOLDER / "rows.csv", parse_dates=["day"])
    return rows.astype({"kind": "category"})


def answers(model, rows, asked):
    """Return a model's answers for the last rows, as flat lists of numbers."""
    X, y = rows[asked["columns"]][-12:], rows[asked["response"]][-12:]
    given = {name: rows[columns][-12:] for name, columns in asked["given"].items()}
    if isinstance(model, OnlineConformalRegressor):
        sets = [model.predict_set(X), model.update(X, y).predict_set(X)]
    else:
        sets = [model.predict_set(X, level, **given) for level in LEVELS]
    found = {f"sets {number}": each.to_frame() for number, each in enumerate(sets)}
    found["points"] = model.predict(X)
    if asked["p_values"]:
        found["p_values"] = model.p_values(X, y, **given)
    if asked["quantiles"]:
        found["quantiles"] = model.predict_quantiles(X, LEVELS, **given)
    return {name: np.asarray(each, dtype=float).ravel().tolist() for name, each in found.items()}


def draw_rows():
    rng, n = np.random.default_rng(0), 340
    x, z = rng.uniform(-1.5, 1.5, (2, n)).round(3)
    town, noise = rng.integers(55, size=n), rng.normal(size=n)
    modes = 4 * x * rng.choice([-1, 1], n) + noise / 2
    return pd.DataFrame(
        {
            "x": x,
            "z": z,
            "kind": rng.choice(["a", "b"], n),
            "town": [f"town {number}" for number in town],
            "day": np.datetime64("2024-01-01") + rng.integers(300, size=n),
            "tenths": np.where(rng.random(n) < 0.1, np.nan, rng.integers(4, size=n) / 10),
            "modes": modes.round(5),
            "spending": ((8 + modes) * (rng.random(n) < 0.7)).round(5),
            "prices": np.exp(3 * x + np.sin(3 * x * z) + 0.1 * noise).round(6),
            "counts": rng.poisson(np.exp(1 + x / 2)),
            "steps": (3.0 * ((x > 0) ^ (z > 0.3)) + noise * (0.1 + 0.5 * (z > 0))).round(5),
            "stairs": (3 * (x > 0) + 2 * (z > 0.5) + noise / 20).round(5),
            "fan": (5 * x + np.abs(x) * np.sign(noise) + noise / 50).round(5),
            "rents": (town % 7 + x + noise * np.abs(x) / 2).round(5),
        }
    )


def main():
    FOLDER.mkdir()
    draw_rows().to_csv(FOLDER / "rows.csv", index=False)
    rows, recorded = read_rows(), {}
    plain, train, cal = ["x", "z", "kind"], slice(220), slice(220, 328)

    def keep(name, model, response, columns=plain, **given):
        X, y = rows[columns], rows[response]
        if isinstance(model, CrossConformalRegressor):
            model.fit_conformalize(X[:70], y[:70])
        else:
            own = {key: rows[each][cal] for key, each in given.items()}
            model.fit(X[train], y[train]).conformalize(X[cal], y[cal], **own)
        if name == "online":
            model = OnlineConformalRegressor(model).update(X[:30], 1.2 * y[:30])
        kdehpd.save(model, FOLDER / f"{name}.kdehpd")
        scores = name not in ("online", "algorithm-1", "normal")
        asked = {"columns": columns, "response": response, "given": given, "p_values": scores}
        is_ours = isinstance(model, KDEHPDRegressor)
        asked["quantiles"] = scores and is_ours and given.keys() <= {"groups"}
        recorded[name] = {**asked, "answers": answers(model, rows, asked)}

    def default(**parameters):
        return KDEHPDRegressor(random_state=0, **parameters)

    keep("spending", default(), "spending")
    keep("prices", default(), "prices", ["x", "z"])
    keep("steps", default(shape="fixed"), "steps")
    keep("stairs", default(shape="fixed"), "stairs")
    keep("fan", default(shape="fixed"), "fan")
    keep("rents", default(shape="fixed"), "rents", ["x", "town", "day", "tenths"])
    keep("groups", default(max_intervals=1, bounds=(0, None)), "counts", groups="kind")
    keep("conditions", default(shape="fixed"), "modes", conditions=["kind", "z"])
    keep("weights", default(shape="fixed"), "modes", weights="counts")
    keep("algorithm-1", default(calibration="quantile"), "modes")
    keep("cross", CrossConformalRegressor(default(), cv=3, random_state=0), "counts")
    keep("online", default(shape="fixed"), "modes")
    for kind in (CQR, CHR, HPDSplit):
        baseline = kind(n_estimators=3, min_samples_leaf=20, forest="compiled", random_state=0)
        keep(kind.__name__.lower(), baseline, "modes")
    keep("dcp", DCP(), "modes")
    keep("normal", NormalInterval(), "modes")
    (FOLDER / "answers.json").write_text(json.dumps(recorded) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
