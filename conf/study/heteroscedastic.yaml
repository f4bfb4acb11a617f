title: Heteroscedastic errors
mean: 5 + 2 * x
error:
  distribution: gamma
  a: 1 + 2 * abs(x)
  scale: 1 / (1 + 2 * abs(x))
n_noise: 0
models:
  forest: compiled
