"""
A shifted population
====================

The new rows have larger x than the old ones, and there the errors are larger. Sets of one size,
calibrated on the old rows, then cover too little. :func:`~kdehpd.shift_weights` learns from the new
predictors alone how much each calibration row should count.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LinearRegression

from kdehpd import KDEHPDRegressor, metrics, plot, shift_weights

rng = np.random.default_rng(0)


def draw(n_rows, centre):
    x = rng.normal(centre, 1, n_rows)
    return x[:, None], 2 * x + np.exp(x / 2) * rng.normal(size=n_rows)


(X_train, y_train), (X_cal, y_cal) = draw(1000, centre=0), draw(2000, centre=0)
X_new, y_new = draw(1000, centre=0.8)

model = KDEHPDRegressor(LinearRegression(), None, random_state=0).fit(X_train, y_train)
unweighted = model.conformalize(X_cal, y_cal).predict_set(X_new)

# %%
# Both calls take their weights from one function, so that they share a scale.

weigh = shift_weights(X_train, X_new, random_state=0)
model.conformalize(X_cal, y_cal, weights=weigh(X_cal))
weighted = model.predict_set(X_new, weights=weigh(X_new))

# %%
# The weights restore the coverage over the new population as a whole, and not at each x. They are
# estimates, so that coverage is approximate.

figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
panels = [("Without weights", unweighted, "#E69F00"), ("With weights", weighted, "#0072B2")]
for ax, (name, sets, color) in zip(axes, panels, strict=True):
    plot.regions(X_new[:, 0], sets, y_new, ax=ax, color=color)
    ax.set_title(f"{name}\n90% sets cover {metrics.coverage(y_new, sets):.0%}")
    ax.label_outer()
axes[0].legend(loc="upper left", frameon=False, markerscale=1.5)
plt.show()
