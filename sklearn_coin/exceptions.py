"""The categories of our warnings, for use in warning filters."""

__all__ = ["ApproximationWarning", "InputWarning"]


class ApproximationWarning(UserWarning):
    """An asymptotic p-value is probably too small for these data."""


class InputWarning(UserWarning):
    """The data were read in one way, and may have been meant in another."""
