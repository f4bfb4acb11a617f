_target_: everyday_metrics.length_or_count
meta:
  label: Set size
  description: a set's length, or for counts and ratings the number of whole numbers in it
  better: lower
