_target_: kdehpd.JointHPDRegressor
meta:
  label: Joint HPD
  description: The library's defaults for several responses
  colour: "#332288"
  marker: "*"
  raw_predictors: true
