"""The printed report of a test."""

import html
import math
import textwrap
from dataclasses import dataclass


def format_pvalue(log_pvalue: float) -> str:
    """Four significant digits, also below the smallest float."""
    if log_pvalue > -700 or math.isinf(log_pvalue):
        return f"{math.exp(log_pvalue):.4g}"
    exponent, fraction = divmod(log_pvalue / math.log(10), 1)
    return f"{10**fraction:.4g}e{int(exponent)}"


@dataclass(frozen=True, repr=False)
class Summary:
    """The report of a fitted test. It prints as text, and renders as a table in notebooks.

    Attributes
    ----------
    title : str
        The test and its null distribution.
    rows : dict of str to str
        The findings, by heading.
    """

    title: str
    rows: dict[str, str]

    def __repr__(self) -> str:
        indent = max(map(len, self.rows)) + 2
        lines = [
            textwrap.fill(
                text, 88, initial_indent=f"{heading:<{indent}}", subsequent_indent=" " * indent
            )
            for heading, text in self.rows.items()
        ]
        return "\n".join([self.title, "-" * len(self.title), *lines])

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        body = "".join(
            f"<tr><th {left}>{html.escape(heading)}</th><td {left}>{html.escape(text)}</td></tr>"
            for heading, text in self.rows.items()
        )
        return f"<table><caption>{html.escape(self.title)}</caption>{body}</table>"
