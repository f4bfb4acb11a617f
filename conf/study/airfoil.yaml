defaults: [base/pcs_uq, _self_]
title: Airfoil noise
credit: UCI Airfoil Self-Noise
target: sound pressure
folder: data_airfoil
sha256:
  X: b2d9e9a7c15e993847df1fd7a359a4c8a5bb53cbdfb0350bd8f34eac76b54a47
  y: fedd97e2543d25b7ac42f728117bc0dd5c490321d99faf1f8a665f143ecd2cf9
