defaults: [base/pcs_uq, _self_]
title: Concrete strength, PCS-UQ splits
credit: UCI Concrete Compressive Strength
target: compressive strength
folder: data_concrete
sha256:
  X: 70c8cfd7b78ff7c59a397a5e35167e1b2dddccc79b2c7e5a9519e61da7dd189c
  y: fa34605cbfd7c7d6202cf5355a0db2fbfd521c61957aea1c4106d9afb2b0a083
