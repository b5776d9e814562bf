"""Null distributions of studentized statistics."""

from ._limits import log_tail
from ._method import StudentizedMethod, limit_is_doubtful

__all__ = ["StudentizedMethod", "limit_is_doubtful", "log_tail"]
