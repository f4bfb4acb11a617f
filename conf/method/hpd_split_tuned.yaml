_target_: kdehpd.baselines.HPDSplit
n_estimators: 100
min_samples_leaf: auto
forest: ${study.models.forest}
meta:
  label: HPD-split, tuned
  description: HPD-split with the leaf size that gives its smallest sets on the training rows
  colour: "#997700"
  marker: "d"
