_target_: kdehpd.experiments.runner.calibration_methods.CrossConformalMethod
method:
  _target_: kdehpd.KDEHPDRegressor
cv: 10
meta:
  label: KDE-HPD cross
  description: The library's defaults, cross-conformal over the training and calibration rows together
  colour: "#CC6677"
  marker: X
  raw_predictors: true
