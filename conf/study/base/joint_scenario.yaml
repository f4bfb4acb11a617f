# @package study
# Simulations with several responses, on four uniform predictors.
_target_: kdehpd.experiments.datasets.function.FunctionStudy
sample:
  _partial_: true
replicates: 10
n_train: 2000
n_cal: 2000
n_test: 200
methods: [joint_hpd, joint_hpd_evenness_1, ellipsoid, box, ellipsoid_boosted, oracle]
