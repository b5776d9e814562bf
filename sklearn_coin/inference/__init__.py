"""What follows from a test: adjusted p-values, confidence intervals and the summary."""

from ._summary import Summary

__all__ = ["Summary"]
