"""Conditional inference trees: a test chooses each column, and a p-value stops the growth."""

from ._estimators import (
    ConditionalSurvivalTree,
    ConditionalTreeClassifier,
    ConditionalTreeRegressor,
)

__all__ = ["ConditionalSurvivalTree", "ConditionalTreeClassifier", "ConditionalTreeRegressor"]
