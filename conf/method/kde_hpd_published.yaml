_target_: kdehpd.baselines.kde_hpd_published.KDEHPDPublished
estimator: ${study.models.mean}
scale_estimator: ${study.models.published_scale}
cv: ${study.models.cv}
bandwidth: ${study.models.bandwidth}
split_from: ${study.models.published_split_from}
meta:
  label: KDE-HPD (as published)
  description: KDE-HPD as in the authors' scripts, with mirrored quantile levels and at most two intervals
  colour: "#6699CC"
  marker: "h"
  reference: true
