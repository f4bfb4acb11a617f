# @package study
# Tables with two responses, with the splits and units of Braun et al.
_target_: kdehpd.experiments.datasets.joint_tables.joint_table_study
address: https://raw.githubusercontent.com/ElSacho/MVCS/9e9ec51968bafa3ce5e40664c4641b32941aee9a/data/processed_data
replicates: 10 # the published splits
n_train: null # all the rows of each part
n_cal: null
n_test: null
diagnostics: true
methods: [joint_hpd, joint_hpd_evenness_1, ellipsoid, box, ellipsoid_boosted]
