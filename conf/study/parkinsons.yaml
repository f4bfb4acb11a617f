defaults: [base/pcs_uq, _self_]
title: Parkinson's telemonitoring
credit: UCI Parkinsons Telemonitoring
target: total UPDRS
folder: data_parkinsons
sha256:
  X: 458afdc91c5e0c58acb0017f67c543895adafae86519e70e41404eb0156e12fc
  y: d9e7c47859b76e6007dbacdb9301e18b22d3475c322afcd66e7d4f2988895eca
