_target_: kdehpd.baselines.joint_variants.BoxOnEllipsoid
meta:
  label: Box
  description: An interval for each response, calibrated together, on our automatic means and scales
  colour: "#009E73"
  marker: "s"
  built_on: ellipsoid
  raw_predictors: true
