_target_: kdehpd.experiments.datasets.oracle.Oracle
meta:
  label: Oracle
  description: The smallest set with the stated coverage at each x, from the true distribution
  colour: "#000000"
  marker: "+"
  reference: true
  raw_predictors: true
