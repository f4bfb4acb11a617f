# @package study
# The splits and units of the PCS-UQ benchmark (Agarwal, Xiao, Barter, Ronen, Fan and Yu, 2025).
_target_: kdehpd.experiments.datasets.pcs_uq.pcs_uq_study
address: https://raw.githubusercontent.com/Unco3892/clear/4370c0bb80ce5d90e1f6d9825c714f00693e9b08/data
replicates: 10 # the published splits
n_train: 0.75 # of the rows that a split has to learn from
n_cal: null # the rest of those
n_test: null # all of its test rows
methods: [hpd_split_tuned, chr_tuned, cqr_tuned, kde_hpd_auto]
models:
  forest: compiled
  quantile_features: null
  peer_mean:
    _target_: sklearn.ensemble.HistGradientBoostingRegressor
    max_iter: 500
    min_samples_leaf: 10
    random_state: 0
