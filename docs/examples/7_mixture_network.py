"""
Your own distribution: a mixture network
========================================

A PyTorch network gives each row a mixture of three normal distributions, and
:class:`~kdehpd.HPDRegressor` cuts the sets from it. They cover at the level however well the
network has learnt. On the right, the same is done with the true distribution of the rows.

.. image:: /docs/figures/mixture_network.png
   :alt: The network's sets part into two branches, much as those of the true distribution do

This example needs PyTorch, which kdehpd does not install.
"""

# sphinx_gallery_thumbnail_path = "docs/figures/mixture_network.png"
import matplotlib.pyplot as plt
import numpy as np
import torch
from scipy import stats
from sklearn.base import BaseEstimator

from kdehpd import HPDRegressor, metrics, plot

# %%
# A distribution over the rows needs only a ``cdf``, which takes one response for each row.


class Mixtures:
    def __init__(self, weights, means, spreads):
        self.weights, self.parts = weights, stats.norm(means, spreads)

    def cdf(self, y):
        return (self.weights * self.parts.cdf(y[:, None])).sum(axis=1)


class MixtureNetwork(BaseEstimator):
    def fit(self, X, y, epochs=500):
        with torch.random.fork_rng():
            torch.manual_seed(0)
            layers = torch.nn.Linear(X.shape[1], 32), torch.nn.Tanh(), torch.nn.Linear(32, 9)
            self.network_ = torch.nn.Sequential(*layers).double()
        optimiser = torch.optim.Adam(self.network_.parameters(), lr=0.01)
        for _ in range(epochs):
            weights, means, spreads = self.parameters(X)
            parts = torch.distributions.Normal(means, spreads).log_prob(torch.tensor(y)[:, None])
            optimiser.zero_grad()
            (-(weights.log() + parts).logsumexp(dim=1).mean()).backward()
            optimiser.step()
        return self

    def parameters(self, X):
        logits, means, log_spreads = self.network_(torch.tensor(X)).chunk(3, dim=1)
        return logits.softmax(dim=1), means, log_spreads.exp()

    def predict_distribution(self, X):
        return Mixtures(*(each.detach().numpy() for each in self.parameters(X)))


class Truth(BaseEstimator):
    def fit(self, X, y):
        return self

    def predict_distribution(self, X):
        return Mixtures([0.35, 0.65], np.maximum(X + 0.5, 0) * [-2, 2], 0.4)


# %%
# Arguments of the model's ``fit``, such as ``epochs``, are passed on.

rng = np.random.default_rng(0)


def draw(n_rows):
    x = rng.uniform(-1.5, 1.5, n_rows)
    branch = rng.choice([-2, 2], n_rows, p=[0.35, 0.65])
    return x[:, None], np.maximum(x + 0.5, 0) * branch + rng.normal(0, 0.4, n_rows)


(X, y), (X_new, y_new) = draw(4000), draw(1500)
model = HPDRegressor(MixtureNetwork(), random_state=0).fit_conformalize(X, y, epochs=800)
sets = model.predict_set(X_new)
best = HPDRegressor(Truth(), random_state=0).fit_conformalize(X, y).predict_set(X_new)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
for ax, name, shown in zip(axes, ["The network", "The truth"], [sets, best], strict=True):
    plot.regions(X_new[:, 0], shown, y_new, ax=ax)
    size, covered = metrics.mean_size(shown), metrics.coverage(y_new, shown)
    ax.set_title(f"{name}\nMean size {size:.2f}, covering {covered:.0%}")
    ax.label_outer()
plt.show()
