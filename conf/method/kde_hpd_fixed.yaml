_target_: kdehpd.baselines.kde_hpd_variant.KDEHPDVariant
shape: fixed
meta:
  label: KDE-HPD, fixed shape
  description: KDE-HPD auto with one error shape for all x
  colour: "#6699CC"
  marker: "D"
  built_on: kde_hpd_auto
  raw_predictors: true
