_target_: kdehpd.KDEHPDRegressor
estimator: {_target_: sklearn.linear_model.LinearRegression}
scale_estimator: null
meta:
  label: KDE-HPD linear
  description: KDE-HPD around least squares, with a constant scale
  colour: "#56B4E9"
  marker: o
