"""Exact permutation laws: one module for each algorithm."""

from ._choice import exact_arrangements, exact_law, quick_exact_law

__all__ = ["exact_arrangements", "exact_law", "quick_exact_law"]
