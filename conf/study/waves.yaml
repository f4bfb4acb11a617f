# The shape is the same everywhere. The difficulty is a mean that stays midway between the modes.
defaults: [base/harder_law, _self_]
title: Two modes around a wave
n_predictors: 2
n_noise: 2
x_range: [-2, 2]
mean: 5 * cos(2 * x1)
scale: 1 + 0.3 * x2
error:
  mixture:
    - {distribution: norm, loc: -4.5}
    - {distribution: norm, loc: 4.5}
