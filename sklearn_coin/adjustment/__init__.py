"""The adjustment for covariates."""

from ._interactions import Interactions
from ._misfit import Misfit
from ._projection import Adjustment, is_explained
from ._splines import expand
from ._survival import CoxModel

__all__ = ["Adjustment", "CoxModel", "Interactions", "Misfit", "expand", "is_explained"]
