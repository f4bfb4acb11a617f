_target_: kdehpd.baselines.dcp_published.DCPPublished
features: ${study.models.quantile_features}
meta:
  label: DCP (as published)
  description: The interval whose length the authors' script reports as DCP's size
  colour: "#44AA99"
  marker: ">"
  reference: true
  built_on: dcp
