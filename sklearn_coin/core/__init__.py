"""Validated data, conditional moments and the scalar statistics."""

from ._survival import make_survival

__all__ = ["make_survival"]
