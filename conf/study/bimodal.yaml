title: Bimodal errors
mean: 5 + 2 * x
error:
  mixture:
    - {weight: 0.5, distribution: norm, loc: -6}
    - {weight: 0.5, distribution: norm, loc: 6}
  # The authors' scripts shuffle exact halves; false tosses a coin per row, as the paper's text does.
  exact_shares: true
n_noise: 0
models:
  forest: compiled
