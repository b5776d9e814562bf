"""The categories of our warnings, for use in warning filters."""

__all__ = ["ApproximationWarning", "InputWarning"]


class ApproximationWarning(UserWarning):
    """A p-value is probably too small for these data, or is less accurate than promised."""


class InputWarning(UserWarning):
    """The data were read in one way, and may have been meant in another."""
