# Every file in method/ is loaded under method.NAME.
defaults:
  - _self_
  - study: null
  - backend: joblib
  # The command uses none of these Hydra configs; skipping them makes composing 20% faster.
  - override hydra/output: null
  - override hydra/launcher: null
  - override hydra/sweeper: null
  - override hydra/help: null
  - override hydra/hydra_help: null
  - override hydra/hydra_logging: null
  - override hydra/job_logging: null
  - override hydra/env: null

methods: ${study.methods}
metrics: [] # files under metric/ to add; every metric under the key `metric` is computed
replicates: ${study.replicates}
confidence_level: 0.9
seed: 0
precision: {} # +precision.METRIC=SE adds replicates, up to `replicates`, until each cell has it
display: {reference: null, metrics: null, labels: {}, aims: null} # changes no trial

out: null # a new folder under outputs/
n_jobs: -1 # every core
strict: false # true: a study whose data is unavailable is an error, not skipped
retry_failed: false # true: compute the stored trials that failed again
row_timeout: null # seconds, after which a trial (one method on one replicate) fails
report: true # false: write only the trials and the summaries
debug_replicate: null # a number: run that one replicate in this process, and store nothing

# What a study's own file leaves out.
study:
  _target_: kdehpd.experiments.datasets.simulation.Simulation
  title: null
  replicates: 1000
  n_train: 500
  n_cal: 500
  n_test: 50
  methods: [hpd_split, chr, dcp, cqr, kde_hpd, kde_hpd_exact]
  calibrate_by_group: false
  diagnostics: null # of conditional coverage; null: on tables with 1,000 test rows or more
  # The base models that methods take from the study.
  models:
    # library: quantile-forest and scikit-learn. compiled: ours, far quicker on small tables.
    forest: library
    mean:
      _target_: sklearn.linear_model.LinearRegression
    scale: null
    cv: null
    bandwidth: paper
    regression: null
    quantile_features:
      _target_: sklearn.preprocessing.PolynomialFeatures
      degree: 2
      include_bias: false
    # These have no ${...} default: a study's own value would be merged into the key referred to.
    published_scale: null
    published_split_from: 2
    peer_mean:
      _target_: sklearn.linear_model.LinearRegression

method: {}
metric: {}
