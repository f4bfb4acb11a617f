defaults: [base/pcs_uq, _self_]
title: Power plant output
credit: UCI Combined Cycle Power Plant
target: output
folder: data_powerplant
sha256:
  X: 05b47c7c8e6d2cdc4dad2a890109cc458f2d6568404764f40e18fe38442da346
  y: 6b740d9975289274d5d2ffa18c224f13a0fde523872d9869feec8a3b4220690b
