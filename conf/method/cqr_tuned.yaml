_target_: kdehpd.baselines.CQR
n_estimators: 100
min_samples_leaf: auto
forest: ${study.models.forest}
meta:
  label: CQR, tuned
  description: CQR with the leaf size that gives its smallest sets on the training rows
  colour: "#993C00"
  marker: "X"
