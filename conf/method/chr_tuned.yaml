_target_: kdehpd.baselines.CHR
n_estimators: 100
min_samples_leaf: auto
# The authors keep one response per leaf, which would waste most of a larger leaf.
max_samples_leaf: null
forest: ${study.models.forest}
meta:
  label: CHR, tuned
  description: CHR with every response of a leaf kept, and the leaf size that gives its smallest sets on the training rows
  colour: "#882255"
  marker: "<"
