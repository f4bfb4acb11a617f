defaults: [base/pcs_uq, _self_]
title: California house values
credit: California Housing, from the 1990 US census
target: median house value
folder: data_ca_housing
sha256:
  X: 2c233b3bdec7e608e4b2af3357ae3e35c5e5e93deb08df4f08254ec72e64b78d
  y: e547b7f5f54c1bba0f4f7f0e403e39855591da189bbfd2ab6eb72e2fa8c172ae
