# Your own table; docs/your-data.md and docs/files.md explain each key.
_target_: kdehpd.experiments.datasets.user_file.file_study
path: ???
target: ???
predictors: null
group: null
sheet: null
encoding: null
separator: null
decimal: null
header_row: null
dayfirst: null
yearfirst: null
century: null
categorical: null
missing: null
replicates: 20
n_train: null
n_cal: null
n_test: null
methods: [hpd_split, chr, dcp, cqr, kde_hpd, kde_hpd_exact, kde_hpd_auto, joint_hpd, ellipsoid, box] # those that suit the number of responses
models:
  quantile_features: null
