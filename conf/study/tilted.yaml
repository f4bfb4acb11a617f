_target_: kdehpd.experiments.datasets.shifted.ShiftedSimulation
title: A new population, where the errors are larger
mean: 5 + 2 * x
scale: exp(x / 5)
error: {distribution: norm}
keep: exp(0.4 * (x - 5)) # the chance that a row at x belongs to the new population
n_noise: 2
n_test: 500
replicates: 200
# The study has no scale model. A correct one would cover at every x, and so under any shift.
methods: [kde_hpd_exact, kde_hpd_true_weights, kde_hpd_learnt_weights]
models:
  forest: compiled
