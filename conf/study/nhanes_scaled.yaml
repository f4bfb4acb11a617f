defaults: [nhanes, _self_]
title: Adult heights, with a scale model
models:
  cv: 0.5
  # On weight alone, as in the authors' script; the paper's text adds sex.
  scale:
    _target_: kdehpd.baselines.line_on_column.make_quick_pipeline
    _args_:
      - _target_: sklearn.preprocessing.FunctionTransformer
        func: {_target_: numpy.take, _partial_: true, indices: [0], axis: 1}
      - _target_: sklearn.linear_model.LinearRegression
  published_scale: ${.scale}
