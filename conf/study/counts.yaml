# The first example of msesia/chr.
defaults: [base/harder_law, _self_]
title: Blurred counts with outliers
x_range: [0, 1]
n_noise: 0
error:
  plus_poisson: sin(2 * pi * x) ** 2 + 0.1
  mixture:
    - {weight: 0.91, distribution: norm, scale: 0.2 * x}
    # The same blur, plus an outlier's N(5, 2).
    - {weight: 0.09, distribution: norm, loc: 5, scale: sqrt((0.2 * x) ** 2 + 4)}
