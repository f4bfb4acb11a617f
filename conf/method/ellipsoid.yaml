_target_: kdehpd.baselines.ellipsoid.Ellipsoid
meta:
  label: Ellipsoid
  description: One Mahalanobis distance, on our automatic mean and scale of each response
  colour: "#D55E00"
  marker: "o"
  raw_predictors: true
