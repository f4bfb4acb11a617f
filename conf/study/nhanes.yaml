_target_: kdehpd.experiments.datasets.public.public_study
title: Adult heights
credit: NHANES 2005-06, by way of IowaBiostat/data-sets; heights in inches
files:
  - url: https://raw.githubusercontent.com/maxsampson/KDE-HPD/513cdd77abfdd5ca9b98443f6e4591ea20d60eb3/nhanes-am.txt
    sha256: 477628fe2c25dea873b0b965f955a58692bf355e1223237aaefab8fe08a5b4ea
    constants: {Male: 1}
  - url: https://raw.githubusercontent.com/maxsampson/KDE-HPD/513cdd77abfdd5ca9b98443f6e4591ea20d60eb3/nhanes-aw.txt
    sha256: ce2a3995b7242075d001dac5bcd5b504bf25440d87fbd014bd38c848f4fb22b8
    constants: {Male: 0}
separator: "\t"
target: Height
predictors: [Weight, Male]
groups:
  male: Male == 1
  female: Male == 0
plot_against: Weight
replicates: 2000
n_train: 2000
n_cal: 2000
n_test: 1107
diagnostics: false # on by default with so many test rows, but they cost 50 times what the methods do
methods: [kde_hpd, kde_hpd_exact, normal]
models:
  forest: compiled
  bandwidth: silverman # both of the authors' NHANES scripts keep the n^(-1/5) rate
  published_split_from: 3
  quantile_features: null
