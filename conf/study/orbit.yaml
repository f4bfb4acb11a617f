defaults: [base/joint_scenario, _self_]
title: Two responses in two clusters
sample:
  _target_: kdehpd.experiments.datasets.joint_scenarios.orbit
