defaults: [chr, _self_]
_target_: kdehpd.baselines.chr_published.CHRPublished
meta:
  label: CHR (as published)
  description: CHR with its bins over the calibration responses, as in the authors' scripts
  colour: "#DDAACC"
  reference: true
