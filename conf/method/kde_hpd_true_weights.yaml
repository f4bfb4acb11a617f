_target_: kdehpd.experiments.runner.calibration_methods.WeightedMethod
ratio: ${oc.select:study.keep,1} # a study without a shift has equal weights
meta:
  label: KDE-HPD, true weights
  description: The fit of kde_hpd_exact, calibrated with the study's true likelihood ratios
  colour: "#661100"
  marker: "1"
  reference: true
  built_on: kde_hpd_exact
