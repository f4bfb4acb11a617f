defaults: [bike, _self_]
_target_: kdehpd.experiments.datasets.streams.TableInOrder
title: Bike rentals in time order
n_train: 2000
n_cal: 500
batch_size: 24 # the rows are hours
replicates: 1
methods: [kde_hpd_auto, kde_hpd_online]
