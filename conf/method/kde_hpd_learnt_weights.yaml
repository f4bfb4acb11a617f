_target_: kdehpd.experiments.runner.calibration_methods.WeightedMethod
ratio: null
meta:
  label: KDE-HPD, learnt weights
  description: The fit of kde_hpd_exact, calibrated with ratios that shift_weights learns from the training and test predictors
  colour: "#AA4499"
  marker: "2"
  built_on: kde_hpd_exact
