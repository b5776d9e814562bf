"""Searching over tests without voiding the p-value."""

from ._search import PermutationTestSearch

__all__ = ["PermutationTestSearch"]
