"""The adjustment for covariates."""

from ._interactions import Interactions
from ._projection import Adjustment, is_explained
from ._splines import expand

__all__ = ["Adjustment", "Interactions", "expand", "is_explained"]
