_target_: kdehpd.baselines.kde_hpd_variant.KDEHPDVariant
evenness: 1
meta:
  label: KDE-HPD, evenness 1
  description: KDE-HPD auto with every x aiming at the level
  colour: "#110044"
  marker: "P"
  built_on: kde_hpd_auto
  raw_predictors: true
