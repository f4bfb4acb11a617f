_target_: kdehpd.experiments.runner.calibration_methods.OnlineMethod
step_size: null
window: null
meta:
  label: KDE-HPD online
  description: The fit of kde_hpd_auto, with its threshold updated after each batch of a stream
  colour: "#D55E00"
  marker: ">"
  built_on: kde_hpd_auto
