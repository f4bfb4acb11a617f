defaults: [base/pcs_uq, _self_]
title: Heating load of buildings
credit: UCI Energy Efficiency
target: heating load
folder: data_energy_efficiency
sha256:
  X: 07477e2dcbe103090d6a5d8a4f787af7a59b3df9cfa434fcbfe16e056f79057f
  y: 6bd27c064c419684812e88cd70c03978b3bd5fe9875b3e70e058d4e33891a026
