"""The adjustment for covariates."""

from ._interactions import Interactions
from ._projection import Adjustment, is_explained
from ._splines import expand
from ._survival import CoxModel

__all__ = ["Adjustment", "CoxModel", "Interactions", "expand", "is_explained"]
