# Differs from kde_hpd only on house prices, where it shows how much the scale forest matters.
defaults: [kde_hpd, _self_]
scale_estimator: ${study.models.published_scale}
meta:
  label: KDE-HPD (shallow scale)
  description: Algorithm 1 with the scale model of the authors' scripts, which on house prices is a forest of shallow trees
  colour: "#44AA99"
  marker: "p"
  reference: true
  seeded_as: kde_hpd
