defaults: [base/pcs_uq, _self_]
title: Insurance charges
credit: Medical Cost Personal Datasets
target: charges
folder: data_insurance
sha256:
  X: 4162583a8ed1bfa6d1636e41a82dcc2037371a6e8b5b6a71f015591762f6035d
  y: 4ba9cd0dc4de65b8b3b48ac6aabd3b54fc0874ab3074fd561ea8e00d1562e0a4
