"""Null distributions: asymptotic, Monte Carlo and exact."""

from ._base import NullDistribution

__all__ = ["NullDistribution"]
