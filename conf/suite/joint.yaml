title: Regions for several responses, beside an ellipsoid and a box
sections: [comparison, studies]
# The larger a table, the fewer of its ten published splits are run. The slowest start first.
parts:
  large_tables: ["study=taxi,protein_pair", replicates=2]
  price_and_place: [study=price_and_place, replicates=3]
  temperatures: [study=temperatures, replicates=5]
  simulations: ["study=banana,orbit,eight", replicates=8]
