defaults: [base/joint_table, _self_]
title: Where a taxi ride ends
credit: New York taxi trips
responses: [longitude, latitude]
file: taxi.npz
sha256: 66dc4b508b17be0150c6e67bbbb0f3aab1e3b174d0ed7beea8f0f3b3048de2c5
