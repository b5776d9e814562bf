"""The adjustment for covariates."""

from ._projection import Adjustment, is_explained
from ._splines import expand

__all__ = ["Adjustment", "expand", "is_explained"]
