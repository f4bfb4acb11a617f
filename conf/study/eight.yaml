defaults: [base/joint_scenario, _self_]
title: Eight correlated responses
sample:
  _target_: kdehpd.experiments.datasets.joint_scenarios.eight
