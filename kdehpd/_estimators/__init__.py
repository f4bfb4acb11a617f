"""The estimators: base classes, and the public ones that compose the other packages."""

from ._base import ConformalRegressor
from ._cross import CrossConformalRegressor
from ._density_base import DensityRegressor
from ._hpd import HPDRegressor
from ._joint_base import JointRegressor
from ._joint_hpd import JointHPDRegressor
from ._kdehpd import KDEHPDRegressor
from ._online import OnlineConformalRegressor
from ._parameters import check_models, resolve_evenness
from ._scoreless import ScorelessRegressor, has_conformity_score
from ._shift import LikelihoodRatio, shift_weights
