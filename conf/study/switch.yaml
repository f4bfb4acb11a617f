defaults: [base/harder_law, _self_]
title: Two modes that trade weight
n_noise: 4
mean: 2 * x
error:
  mixture:
    - {weight: 1 / (1 + exp(-4 * x)), distribution: norm, loc: 5}
    - {weight: 1 / (1 + exp(4 * x)), distribution: norm, loc: -5}
