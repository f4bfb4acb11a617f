title: Bowtie errors
mean: 5 + 2 * x
scale: abs(x)
error: {distribution: norm}
n_noise: 0
models:
  forest: compiled
  cv: 0.5
  scale:
    _target_: kdehpd.baselines.scale_forests.${study.models.forest}_quantile_forest
    default_quantiles: 0.9
    # The nearest to R's node size, and every row of a leaf kept, as for CQR's forest.
    min_samples_split: 6
    max_samples_leaf: null
  published_scale: ${.scale}
