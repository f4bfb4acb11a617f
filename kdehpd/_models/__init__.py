"""The mean and scale models: users' own, and cross-fitting them."""

from ._copies import fit_copy, fit_on_rows, predict_rows
from ._crossfit import predict_held_out
from ._location_scale import (
    LocationScale,
    fit_location_scale,
    fit_mean_model,
    fit_scale_model,
    scale_floor,
)
from ._outputs import (
    Output,
    ask,
    check_output,
    check_quantile_model,
    distribution_output,
    predict_quantiles,
    takes_quantiles,
)
from ._training import keeping_random_state, train
