"""How the files here were made. They stand for users' stored models, so are never made again."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd

from kdehpd.experiments.cli import main

rng, n_rows = np.random.default_rng(0), 66
area, zone = rng.uniform(50, 200, n_rows).round(1), rng.choice(["007", "012"], n_rows)
table = pd.DataFrame(
    {
        "area": area,
        "zone": zone,
        "garden": rng.choice(["yes", "no"], n_rows),
        "sold": [f"{day:02}/03/2024" for day in rng.integers(1, 13, n_rows)],
        "price": (3 * area + 80 * (zone == "007") + rng.normal(0, 10, n_rows)).round(1),
        "fee": [f"{fee:.1f}%".replace(".", ",") for fee in area / 40 + rng.normal(0, 0.3, n_rows)],
    }
)
table.loc[62, "area"], table.loc[63, "zone"], table.loc[64, "zone"] = -999, "7", "020"
reading = "--dayfirst true --categorical zone --missing -999"
with contextlib.chdir(Path(__file__).parent):
    table[:60].to_csv("past.csv", sep=";", decimal=",", index=False)
    table[58:].to_csv("new.csv", sep=";", decimal=",", index=False)
    for name, options in {"one": "price --ignore fee", "joint": "price fee --group garden"}.items():
        main(f"fit past.csv --out {name}.kdehpd {reading} --target {options}".split())
        main(f"predict {name}.kdehpd new.csv --out {name}.csv".split())
    Path("past.csv").unlink()
