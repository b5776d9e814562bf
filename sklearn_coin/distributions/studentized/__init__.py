"""Null distributions of studentized statistics."""

from ._limits import log_tail
from ._method import StudentizedMethod, limit_is_doubtful, studentized_auto_law

__all__ = ["StudentizedMethod", "limit_is_doubtful", "log_tail", "studentized_auto_law"]
