defaults: [base/joint_table, _self_]
title: Tomorrow's high and low
credit: UCI Bias Correction of Temperature Forecasts
responses: [maximum, minimum]
file: Bias_correction_ucl.npz
sha256: b28847571d99a9365f390bfb22f1c83831f27186039ff9116ede673d45c1e7a1
