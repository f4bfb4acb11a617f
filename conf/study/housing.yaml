_target_: kdehpd.experiments.datasets.public.public_study
title: House prices
credit: Penn State STAT 501 real-estate data; prices in thousands of dollars
files:
  - url: https://raw.githubusercontent.com/maxsampson/KDE-HPD/513cdd77abfdd5ca9b98443f6e4591ea20d60eb3/realestate.txt
    sha256: 7699e8ecc4490d0e648ed409a861d2174518ed403feb2c449486e990728ca260
separator: "\t"
target: SalePrice
predictors: [SqFeet, Air]
groups:
  air: Air == 1
  no_air: Air == 0
  expensive: SalePrice > 335 # as in the authors' script; the paper's text has 350
plot_against: SqFeet
replicates: 200
n_train: 200
n_cal: 100
n_test: 221
models:
  forest: compiled
  cv: 0.7 # 60 rows for the mean, 140 for the scale
  mean:
    _target_: sklearn.pipeline.make_pipeline
    _args_:
      - _target_: sklearn.preprocessing.PolynomialFeatures
        interaction_only: true
        include_bias: false
      - _target_: sklearn.linear_model.LinearRegression
  scale:
    _target_: kdehpd.baselines.scale_forests.${study.models.forest}_mean_forest
    min_samples_split: 4 # as many leaves as R's default node size gives
  published_scale:
    _target_: kdehpd.baselines.ranger_forest.RangerForest
  published_split_from: 3
  quantile_features: null
  peer_mean: ${.mean}
