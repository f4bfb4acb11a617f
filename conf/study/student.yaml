title: Student t(3) errors
mean: 5 + 2 * x
error: {distribution: t, df: 3}
n_noise: 0
models:
  forest: compiled
