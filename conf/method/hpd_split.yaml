_target_: kdehpd.baselines.HPDSplit
max_terms: 25
n_estimators: 100
# R's forest splits a node from 6 bootstrap draws up, duplicates counted. scikit-learn counts
# distinct rows, and grows as many leaves from 4. One setting serves every study.
min_samples_split: 4
forest: ${study.models.forest}
meta:
  label: HPD-split
  description: Highest-density region of a FlexCode series density on a random forest
  colour: "#E69F00"
  marker: "D"
