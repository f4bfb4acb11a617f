defaults: [base/joint_scenario, _self_]
title: Two responses along a parabola
sample:
  _target_: kdehpd.experiments.datasets.joint_scenarios.banana
