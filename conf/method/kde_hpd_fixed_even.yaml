_target_: kdehpd.baselines.kde_hpd_variant.KDEHPDVariant
shape: fixed
evenness: 1
meta:
  label: KDE-HPD, fixed and even
  description: KDE-HPD auto with one error shape for all x, and with every x aiming at the level
  colour: "#88AABB"
  marker: "v"
  built_on: kde_hpd_auto
  raw_predictors: true
