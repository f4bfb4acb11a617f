_target_: everyday_metrics.reach
meta:
  label: Reach
  description: how far the farthest end of a set lies beyond the test responses, over their range
