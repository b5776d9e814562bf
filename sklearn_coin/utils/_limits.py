"""Bounds on memory and work. docs/limits.md lists them for users."""

MAX_ARRAY = 2**27  # numbers in one array that we build: 1 GiB
MAX_COVARIANCE = 4096  # rows of a covariance matrix
MAX_EXPANDED_ROWS = 20_000_000  # rows that case weights may be unfolded into
MAX_TABLE_TOTAL = 10**9  # numpy's hypergeometric generator stops here
MAX_SCORE_VECTORS = 100_000  # Zheng scores, splits of a category

MAX_SHIFT_WORK = 3 * 10**10  # additions
MAX_NETWORK_LAYERS = 20_000
MAX_NETWORK_SIZE = 60_000_000  # numbers stored on the edges
MAX_PARTIAL_SUMS = 40_000_000  # held at once
MAX_MERGE_WORK = 500_000_000  # partial sums moved along edges
MAX_ARRANGEMENTS = 20_000_000  # listed one by one


class LimitError(ValueError):
    """The request exceeds a documented limit."""


def check_limit(size: float, limit: float, what: str, remedy: str) -> None:
    """Refuse ``size`` of ``what`` before the memory or the time is spent."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"{size:.1e}"
        raise LimitError(f"This needs {shown} {what}, and the limit is {limit:,.0f}. {remedy}")
