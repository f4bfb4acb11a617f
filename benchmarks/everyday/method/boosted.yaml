_target_: everyday_methods.Boosted
meta:
  label: Boosted
  description: A split conformal interval of constant width, around 50 rounds of gradient boosting
  colour: "#117733"
  marker: s
