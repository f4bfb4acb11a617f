_target_: kdehpd.baselines.CQR
estimator:
  _target_: kdehpd.baselines.ranger_forest.RangerForest
meta:
  label: CQR (as published)
  description: CQR on a forest that grows and weighs rows as R's ranger does, as in the authors' scripts
  colour: "#EE8866"
  marker: "P"
  reference: true
