"""Forests of conditional inference trees."""

from ._forest import (
    ConditionalForestClassifier,
    ConditionalForestRegressor,
    ConditionalSurvivalForest,
)

__all__ = ["ConditionalForestClassifier", "ConditionalForestRegressor", "ConditionalSurvivalForest"]
