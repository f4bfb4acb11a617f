"""
Few rows
========

A split of 60 rows trains on 45 and calibrates on 15, so its sets depend much on luck.
:class:`~kdehpd.CrossConformalRegressor` lets every row do both. Its guarantee is weaker than a
split's: see :doc:`/docs/guarantees`.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LinearRegression

from kdehpd import CrossConformalRegressor, KDEHPDRegressor, metrics

rng = np.random.default_rng(0)


def draw(n_rows):
    X = rng.normal(size=(n_rows, 3))
    return X, X @ [2, -1, 0.5] + rng.gamma(3, size=n_rows)


method = KDEHPDRegressor(LinearRegression(), None, cv=None, random_state=0)
models = {
    "One split": method,
    "Cross-conformal": CrossConformalRegressor(method, cv=5, random_state=0),
}

# %%
# Fit both on each of 30 small tables, and measure their 90% sets on new rows.

X_new, y_new = draw(500)
measured = {name: [] for name in models}
for _ in range(30):
    X, y = draw(60)
    for name, model in models.items():
        sets = model.fit_conformalize(X, y).predict_set(X_new)
        measured[name].append((metrics.mean_size(sets), metrics.coverage(y_new, sets)))

# %%
# Each point is one table. Part of the difference is that 15 rows cannot aim at 90% exactly: a
# split takes their worst score, and so covers 15 / 16 on average.

figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
for (name, points), color, marker in zip(
    measured.items(), ["#E69F00", "#0072B2"], "so", strict=True
):
    size, coverage = np.transpose(points)
    label = f"{name}: median size {np.median(size):.1f}"
    ax.scatter(size, coverage, color=color, marker=marker, label=label)
ax.axhline(0.9, color="0.3", linestyle="--", linewidth=0.9, label="Target")
ax.set(xlabel="Mean size of the sets", ylabel="Coverage", xscale="log")
ax.set_xticks([4, 6, 10, 20], ["4", "6", "10", "20"])
ax.minorticks_off()
ax.legend(loc="lower right", frameon=False)
plt.show()
