"""
Insurance-like charges
======================

Most of these simulated customers pay a charge that follows from their age, but one in six has a
costly claim that no column foretells. The sets answer "this much, or else that much", and leave out
the amounts between. The text column needs no encoding.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from kdehpd import KDEHPDRegressor, metrics, plot

rng = np.random.default_rng(0)


def draw(n_rows):
    age, smokes = rng.uniform(18, 65, n_rows), rng.random(n_rows) < 0.25
    usual = 1 + 0.003 * age**2 + 12 * smokes + rng.normal(0, 0.4, n_rows)
    claim = (rng.random(n_rows) < 1 / 6) * rng.gamma(30, 0.5, n_rows)
    X = pd.DataFrame({"age": age, "smoker": np.where(smokes, "yes", "no")})
    return X, pd.Series(usual + claim, name="Charges (thousands)")


model = KDEHPDRegressor(bounds=(0, None), confidence_level=0.95, random_state=0)
model.fit_conformalize(*draw(2000))

X_new, y_new = draw(1500)
sets = model.predict_set(X_new)
print(metrics.coverage_by_group(y_new, sets, X_new["smoker"]).round(3))

# %%
# A set is the region where its row's density is highest. Here is that of one customer.

figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
plot.density(model, row=pd.DataFrame({"age": [40.0], "smoker": ["no"]}), ax=ax)
ax.set(title="A non-smoker aged 40", xlabel=y_new.name)

# %%
# Over all ages, the sets form two bands.

# sphinx_gallery_thumbnail_number = 2
figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
rows = (X_new["smoker"] == "no").to_numpy()
plot.regions(X_new["age"][rows], sets[rows], y_new[rows], ax=ax)
ax.set(title="95% sets of non-smokers", xlabel="Age")
ax.legend(loc="upper left", frameon=False, markerscale=1.5)
plt.show()
