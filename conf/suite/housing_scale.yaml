# Why Algorithm 1 is large on house prices: the same splits, with the scale forest varied.
title: KDE-HPD's scale model on house prices
sections: [studies]
parts:
  scale_forests:
    - study=housing
    - methods=[kde_hpd,kde_hpd_published]
    - study.models.scale=${study.models.published_scale}
    # With 1, as in the authors' script, a tree stops at about ten leaves; with 2 it grows deep.
    - +study.models.published_scale.max_features=1,2
    # The fewest bootstrap draws, of 140, in a node that is split. R's default is 6.
    - +study.models.published_scale.min_samples_split=6,60
