title: Symmetric errors
mean: 5 + 2 * x
error: {distribution: norm}
n_noise: 0
models:
  forest: compiled
