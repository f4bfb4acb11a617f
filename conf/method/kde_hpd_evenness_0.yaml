_target_: kdehpd.baselines.kde_hpd_variant.KDEHPDVariant
evenness: 0
meta:
  label: KDE-HPD, evenness 0
  description: KDE-HPD auto with one density cut-off for all x, which covers noisy rows least
  colour: "#8877DD"
  marker: ">"
  built_on: kde_hpd_auto
  raw_predictors: true
