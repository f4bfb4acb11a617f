# Lei and Wasserman's scenario, at the sizes of rizbicki/conformal-cde-experiments.
defaults: [base/harder_law, _self_]
title: One mode that forks into two
n_noise: 19
mean: (x - 1) ** 2 * (x + 1)
error:
  mixture:
    - distribution: norm
      loc: -2 * sqrt(maximum(x + 0.5, 0))
      scale: sqrt(0.25 + abs(x))
    - distribution: norm
      loc: 2 * sqrt(maximum(x + 0.5, 0))
      scale: sqrt(0.25 + abs(x))
models:
  quantile_features: null # the squares and products of 20 columns would be 230 features
