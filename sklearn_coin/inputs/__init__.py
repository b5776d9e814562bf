"""Any container as validated data. Only this package knows pandas, polars and Arrow dtypes."""

from ._survival import make_survival

__all__ = ["make_survival"]
