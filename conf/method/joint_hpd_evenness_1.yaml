_target_: kdehpd.baselines.joint_variants.JointHPDVariant
evenness: 1
meta:
  label: Joint HPD, evenness 1
  description: Joint HPD with every x aiming at the level
  colour: "#88CCEE"
  marker: "P"
  built_on: joint_hpd
  raw_predictors: true
