_target_: everyday_metrics.outer_tenth
side: 1
meta:
  label: Top tenth
  description: the coverage of the tenth of the rows with the largest x
