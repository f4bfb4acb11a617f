_target_: kdehpd.baselines.hpd_split_published.HPDSplitPublished
n_estimators: 100
meta:
  label: HPD-split (as published)
  description: HPD-split as in the authors' scripts, with an even split, a forest per term and at most three pieces
  colour: "#F0C566"
  marker: "d"
  reference: true
