"""All wording: summaries, the direction of an effect, and diagnoses."""

from ._summary import Summary

__all__ = ["Summary"]
