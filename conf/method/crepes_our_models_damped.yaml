_target_: kdehpd.baselines.peers.CrepesOnOurModels
# Under normal errors, the sets of KDE-HPD's default evenness grow about as this power of the scale.
power: 0.8
meta:
  label: crepes, our models, damped
  description: crepes on our models with the scale to the power 0.8, which trades even coverage for size as our default does
  colour: "#227766"
  marker: "^"
  built_on: kde_hpd_auto
  raw_predictors: true
