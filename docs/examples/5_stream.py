"""
A stream
========

After 1,000 rows of this stream the noise triples. Sets that were calibrated once lose their
coverage for good. Those of :class:`~kdehpd.OnlineConformalRegressor` widen as the misses come in,
and :func:`~kdehpd.metrics.drift_test` says that something has changed.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LinearRegression

from kdehpd import KDEHPDRegressor, OnlineConformalRegressor, PredictionSets, metrics, plot

rng = np.random.default_rng(0)


def draw(noise):
    x = rng.uniform(-3, 3, len(noise))
    return x[:, None], 2 * x + noise * rng.normal(size=len(noise))


model = KDEHPDRegressor(LinearRegression(), None, random_state=0)
model.fit_conformalize(*draw(np.ones(2000)))
X, y = draw(np.repeat([1, 3], [1000, 2000]))

# %%
# The rows arrive in batches of 20. Each batch gets its sets first, and its responses afterwards.

online = OnlineConformalRegressor(model)
batches = []
for rows in np.split(np.arange(len(y)), 150):
    sets = online.predict_set(X[rows])
    online.update(X[rows], y[rows], sets)
    batches.append(sets)
online_sets = PredictionSets.concatenate(batches)

# %%
# The online guarantee is a long-run average: just after the change, coverage dips there too.

figure, (top, bottom) = plt.subplots(2, figsize=(7, 5.5), sharex=True, layout="constrained")
fixed_sets = model.predict_set(X)
plot.coverage_over_time(y, fixed_sets, 0.9, ax=top, color="#E69F00", label="Calibrated once")
plot.coverage_over_time(y, online_sets, 0.9, ax=top, label="Online")
top.label_outer()
plot.drift(metrics.drift_test(model.p_values(X, y), random_state=0), ax=bottom)
plt.show()
