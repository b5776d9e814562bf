"""The printed report of a test."""

import html
import math
import textwrap
from typing import Any, Self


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


def format_adjusted(pvalue: float, alpha: float = 0.05) -> str:
    """With the digits that show on which side of ``alpha`` it lies."""
    digits = next(n for n in range(3, 18) if (float(f"{pvalue:.{n}g}") > alpha) == (pvalue > alpha))
    return f"{pvalue:.{digits}g}" if pvalue > 0 else "<1e-300"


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


class LongSummary(Summary):
    """A summary that ends in ``lines`` of fixed width. They stand for the ``folded`` rows."""

    lines: list[str]
    _head: Summary
    _folded: tuple[str, ...]

    def __new__(
        cls, heading: str, rows: dict[str, str], lines: list[str], folded: tuple[str, ...] = ()
    ) -> Self:
        head = Summary(heading, {name: text for name, text in rows.items() if name not in folded})
        summary = str.__new__(cls, "\n".join([head, "", *lines]) if lines else head)
        summary.heading, summary.rows, summary.lines = heading, rows, lines
        summary._head, summary._folded = head, folded
        return summary

    def __reduce__(self) -> Any:
        return type(self), (self.heading, self.rows, self.lines, self._folded)

    def _repr_html_(self) -> str:
        text = html.escape("\n".join(self.lines))
        return f"{self._head._repr_html_()}<pre>{text}</pre>"


def aligned(columns: dict[str, list[str]], words: tuple[str, ...]) -> list[str]:
    """The lines of a table. The columns of ``words`` are flush left, and empty ones left out."""
    cells = []
    for name, texts in columns.items():
        width = max(map(len, [name, *texts]))
        if any(texts):
            cells.append([(t.ljust if name in words else t.rjust)(width) for t in (name, *texts)])
    return ["  ".join(line).rstrip() for line in zip(*cells, strict=True)]
