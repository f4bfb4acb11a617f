"""
Modes that part
===============

The response follows one curve, which then forks. An interval must span both branches and the gap
between them. KDE-HPD learns how the density changes with x, and its sets part with the modes.
"""

import matplotlib.pyplot as plt
import numpy as np

from kdehpd import KDEHPDRegressor, metrics, plot
from kdehpd.baselines import CQR

rng = np.random.default_rng(0)


def draw(n_rows):
    x = rng.uniform(0, 10, n_rows)
    branch = rng.choice([-1, 1], n_rows) * 2 * np.sqrt(np.maximum(x - 3, 0))
    return x[:, None], 1.5 * np.sin(x / 1.5) + branch + rng.normal(0, 0.5, n_rows)


(X_train, y_train), (X_cal, y_cal), (X_new, y_new) = draw(1500), draw(1000), draw(1000)

# %%
# The rival is conformalized quantile regression, whose interval also adapts to x. It tunes its
# forest on the same training rows, and both methods calibrate on the same rows, at 90%.

methods = {
    "One interval (CQR)": CQR(min_samples_leaf="auto", forest="compiled", random_state=0),
    "KDE-HPD": KDEHPDRegressor(random_state=0),
}
for method in methods.values():
    method.fit(X_train, y_train).conformalize(X_cal, y_cal)

print(methods["KDE-HPD"].predict_set([[1.0], [9.0]]))

# %%
# Both hold about nine in ten of the new responses. A set's size is its total length.

figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
for ax, (name, method), color in zip(axes, methods.items(), ["#E69F00", "#0072B2"], strict=True):
    sets = method.predict_set(X_new)
    plot.regions(X_new[:, 0], sets, y_new, ax=ax, color=color)
    size, coverage = metrics.mean_size(sets), metrics.coverage(y_new, sets)
    ax.set_title(f"{name}\nmean size {size:.1f}, coverage {coverage:.0%}")
    ax.label_outer()
axes[0].legend(loc="lower left", frameon=False, markerscale=1.5)
plt.show()
