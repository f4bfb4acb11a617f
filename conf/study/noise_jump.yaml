_target_: kdehpd.experiments.datasets.streams.ChangingSimulation
title: A stream whose noise changes
mean: 5 + 2 * x
error: {distribution: norm}
change_at: 1000 # counted in test rows
after: {scale: 4}
batch_size: 10
n_test: 3000
replicates: 5
methods: [kde_hpd_auto, kde_hpd_online]
models:
  forest: compiled
