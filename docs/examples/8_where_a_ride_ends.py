"""
Where a ride ends
=================

A place is two responses at once. These simulated rides end near where they began, in the centre
across the river, or at the airport, and none ends in the water. A joint region can follow that map.
An ellipse, from the same search for mean and scale models, cannot.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from kdehpd import JointHPDRegressor, metrics, plot
from kdehpd.baselines import Ellipsoid

rng = np.random.default_rng(0)
LANDMARKS = {"Centre": (1.0, 2.5), "Airport": (7.0, -6.0)}


def river(east):
    return 1.2 * np.sin(east / 2) - 0.25 * east - 0.5


def draw(n_rows):
    start = rng.uniform((-7, -5), (-1, -2), (n_rows, 2))
    hour = rng.uniform(5, 23, n_rows)
    choice = rng.random(n_rows)[:, None]
    to_airport, to_centre = choice < 0.35 * (hour[:, None] < 11), choice > 0.6
    aims = np.select([to_airport, to_centre], [LANDMARKS["Airport"], LANDMARKS["Centre"]], start)
    end = rng.normal(aims, np.select([to_airport, to_centre], [0.3, 1.1], 1.2))
    on_land = np.abs(end[:, 1] - river(end[:, 0])) > 0.5
    X = pd.DataFrame({"from_east": start[:, 0], "from_north": start[:, 1], "hour": hour})
    return X[on_land], pd.DataFrame(end[on_land], columns=["East (km)", "North (km)"])


X, Y = draw(3000)
X_new, Y_new = draw(300)
models = {"Joint HPD": JointHPDRegressor(random_state=0), "Ellipse": Ellipsoid(random_state=0)}
for name, model in models.items():
    regions = model.fit_conformalize(X, Y).predict_set(X_new)
    covered, area = metrics.coverage(Y_new, regions), metrics.mean_size(regions[:100])
    print(f"{name}: covers {covered:.0%}, with a mean area of {area:.0f} square km")

# %%
# Here is one ride in the morning and one in the evening, when nobody goes to the airport. The
# regions are learnt from the rides alone, so they may have a stray speck or touch the water.

rides = [X_new["hour"].argmin(), X_new["hour"].argmax()]
ours, theirs = (model.predict_set(X_new.iloc[rides]) for model in models.values())
figure, axes = plt.subplots(1, 2, figsize=(9, 4.8), sharey=True, layout="constrained")
east = np.linspace(-14, 14, 200)
for row, (ax, title) in enumerate(zip(axes, ["Early morning", "Late evening"], strict=True)):
    ax.fill_between(east, river(east) - 0.5, river(east) + 0.5, color="0.85", label="River")
    plot.joint_region(theirs, row, ax=ax, color="#D55E00", label="Ellipse", fill=False)
    plot.joint_region(ours, row, y=Y_new.iloc[rides], ax=ax, label="Joint HPD")
    ax.plot(*X_new.iloc[rides[row], :2], "^", color="black", label="Start")
    for name, place in LANDMARKS.items():
        ax.annotate(name, place, xytext=(0, 22), textcoords="offset points", ha="center")
    ax.set(title=title, xlim=(-11, 11), ylim=(-10, 8), aspect="equal")
    ax.label_outer()
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
plt.show()
