# A scenario in Python; docs/simulation-study.md explains each key.
_target_: kdehpd.experiments.datasets.function.FunctionStudy
sample:
  _partial_: true
shuffle: true
files: null
replicates: 100
n_test: 200
methods: [hpd_split, chr, cqr, kde_hpd_auto, joint_hpd, ellipsoid, box] # those that suit the number of responses
models:
  forest: compiled
  quantile_features: null # the squares and products of many columns would be far too many
