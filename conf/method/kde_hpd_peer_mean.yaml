# It has the mean model of mapie_split, so any gain over that method comes from the sets alone.
_target_: kdehpd.KDEHPDRegressor
estimator: ${study.models.peer_mean}
scale_estimator: null
meta:
  label: KDE-HPD, MAPIE's model
  description: Exact calibration around the mean model that MAPIE split has, and no scale model
  colour: "#88CCEE"
  marker: "8"
