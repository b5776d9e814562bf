"""The printed report of a test."""

import html
import math
import textwrap
from typing import Self


def digits_to_tell(value: float, difference: float) -> int:
    """Five significant digits, or as many as show two of a ``difference`` from the value."""
    if not 0 < abs(difference) < abs(value) < math.inf:
        return 5
    return min(max(5, math.ceil(math.log10(abs(value / difference))) + 2), 15)


def format_pvalue(log_pvalue: float, digits: int = 4) -> str:
    """Significant digits, also below the smallest float."""
    if log_pvalue > -700 or math.isinf(log_pvalue):
        return f"{math.exp(log_pvalue):.{digits}g}"
    exponent, fraction = divmod(log_pvalue / math.log(10), 1)
    return f"{10**fraction:.{digits}g}e{int(exponent)}"


class Summary(str):
    """The report of a fitted test: a string that also renders as a table in notebooks.

    Attributes
    ----------
    heading : str
        The test and its null distribution.
    rows : dict of str to str
        The findings, by name.
    """

    heading: str
    rows: dict[str, str]

    def __new__(cls, heading: str, rows: dict[str, str]) -> Self:
        indent = " " * (max(map(len, rows)) + 2)
        width = max(100 - len(indent), 80)
        lines = [
            name.ljust(len(indent)) + f"\n{indent}".join(textwrap.wrap(text, width))
            for name, text in rows.items()
        ]
        summary = super().__new__(cls, "\n".join([heading, "-" * len(heading), *lines]))
        summary.heading, summary.rows = heading, rows
        return summary

    def __reduce__(self) -> tuple[type[Self], tuple[str, dict[str, str]]]:
        return type(self), (self.heading, self.rows)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        body = "".join(
            f"<tr><th {left}>{html.escape(name)}</th><td {left}>{html.escape(text)}</td></tr>"
            for name, text in self.rows.items()
        )
        return f"<table><caption>{html.escape(self.heading)}</caption>{body}</table>"
