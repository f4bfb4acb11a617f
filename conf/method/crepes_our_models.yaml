_target_: kdehpd.baselines.peers.CrepesOnOurModels
meta:
  label: crepes, our models
  description: crepes' normalised interval on the mean, the scale and the bounds of KDE-HPD auto
  colour: "#44AA99"
  marker: "h"
  built_on: kde_hpd_auto
  raw_predictors: true
