_target_: kdehpd.baselines.ellipsoid.Ellipsoid
estimator:
  _target_: sklearn.ensemble.HistGradientBoostingRegressor
  max_iter: 500
  min_samples_leaf: 10
  early_stopping: true
scale_estimator: null
meta:
  label: Boosted ellipsoid
  description: One ellipsoid of one size, around scikit-learn's boosted means
  colour: "#E69F00"
  marker: "D"
