defaults: [base/joint_table, _self_]
title: A house's price and place
credit: House sales in King County
responses: [price, longitude]
file: house.npz
sha256: f17d9feda316174f09b8300236d86799176a7b1c3354665f735d7bc34827ea03
