defaults: [base/harder_law, _self_]
title: Two modes that cross
n_noise: 4
error:
  mixture:
    - {distribution: norm, loc: 4 * x, scale: 0.5}
    - {distribution: norm, loc: -4 * x, scale: 0.5}
