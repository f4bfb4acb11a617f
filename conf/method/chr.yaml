_target_: kdehpd.baselines.CHR
# The authors ran quantile-forest itself, with these settings in every study.
n_estimators: 100
min_samples_leaf: 5
randomize: true
forest: ${study.models.forest}
meta:
  label: CHR
  description: Conformal histogram regression on a quantile forest
  colour: "#CC79A7"
  marker: "v"
