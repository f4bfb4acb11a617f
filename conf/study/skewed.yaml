title: Skewed errors
mean: 5 + 2 * x
error: {distribution: gamma, a: 7.5}
n_noise: 0
models:
  forest: compiled
