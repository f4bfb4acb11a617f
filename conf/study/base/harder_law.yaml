# @package study
# Simulations beyond the paper, with more rows and with models that can follow a curved mean.
x_range: [-1.5, 1.5]
replicates: 50
n_train: 1000
n_cal: 1000
n_test: 200
methods: [hpd_split_tuned, chr_tuned, cqr_tuned, kde_hpd_auto, oracle]
models:
  forest: compiled
  peer_mean:
    _target_: sklearn.ensemble.HistGradientBoostingRegressor
    max_depth: 3
    early_stopping: true
    random_state: 0
