_target_: kdehpd.baselines.mapie_online.MapieACI
gamma: 0.005
meta:
  label: MAPIE ACI
  description: MAPIE's adaptive conformal inference, around the point predictions of kde_hpd_auto
  colour: "#44AA99"
  marker: h
  built_on: kde_hpd_auto
