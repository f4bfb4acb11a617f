_target_: kdehpd.baselines.CQR
n_estimators: 100
# R's forest splits a node from 6 bootstrap draws up, and then weighs every training row in a leaf,
# in-bag or not. quantile-forest keeps the in-bag rows only, so 6 distinct rows, rather than 4,
# give its leaves about as many rows. One setting serves every study.
min_samples_split: 6
forest: ${study.models.forest}
meta:
  label: CQR
  description: Conformalized quantile regression on a quantile forest
  colour: "#D55E00"
  marker: "P"
