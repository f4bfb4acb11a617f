defaults: [base/pcs_uq, _self_]
title: Robot arm kinematics
credit: Delve kin8nm
target: distance
folder: data_kin8nm
sha256:
  X: a5d4e353a2153d6f52755677c792355dcb5c468cd4bf6a5d60b0e095a3ac83b5
  y: 593c7059fc77c5143321281a8e37ee7dca6e8b8b89b25eed00d4b1718bc65da1
