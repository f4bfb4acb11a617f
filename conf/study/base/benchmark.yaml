# @package study
# The splits and units of Bao, Colombo, Manokhin, Cao and Luo (COPA 2025), Table 3.
_target_: kdehpd.experiments.datasets.public.public_study
relative_units: true # the response over its mean absolute value
replicates: 50
n_train: 0.56
n_cal: 0.24
n_test: null # the rest
methods: [hpd_split, chr, dcp, cqr, kde_hpd_auto, kde_hpd_exact]
models:
  quantile_features: null
  peer_mean:
    _target_: sklearn.ensemble.HistGradientBoostingRegressor
    max_iter: 500
    min_samples_leaf: 10
    random_state: 0
