"""The wording of a tree."""

import html
from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from ._summary import Summary, format_pvalue


def in_levels(name: str, labels: Sequence[Any], has_gaps: bool) -> str:
    if not labels:
        return f"{name} is missing"
    listed = f"is {labels[0]}" if len(labels) == 1 else f"in {{{', '.join(map(str, labels))}}}"
    return f"{name} {listed}{' or missing' * bool(has_gaps)}"


def in_range(name: str, sign: str, bound: str, has_gaps: bool) -> str:
    return f"{name} {sign} {bound}{' or missing' * bool(has_gaps)}"


class Outline(Summary):
    """A summary that ends in indented lines."""

    lines: list[str]

    def __new__(cls, heading: str, rows: dict[str, str], lines: list[str]) -> Self:
        outline = str.__new__(cls, "\n".join([Summary(heading, rows), "", *lines]))
        outline.heading, outline.rows, outline.lines = heading, rows, lines
        return outline

    def __reduce__(self) -> Any:
        return type(self), (self.heading, self.rows, self.lines)

    def _repr_html_(self) -> str:
        text = html.escape("\n".join(self.lines))
        return f"{super()._repr_html_()}<pre>{text}</pre>"


def tree_summary(nodes: pd.DataFrame, leaves: Sequence[str], parameters: dict[str, Any]) -> Summary:
    """``leaves`` say what each node would predict."""
    lines = []
    for node in nodes.itertuples():
        if pd.isna(node.feature):
            finding = leaves[node.Index]
        else:
            finding = f"split on {node.feature}, p = {format_pvalue(node.log_adjusted_pvalue)}"
        condition = node.condition if node.depth else "all"
        lines.append(
            f"{'|   ' * node.depth}[{node.Index}] {condition} (n = {node.size:,.10g}): {finding}"
        )
    correction = {"sidak": "Sidak", "bonferroni": "Bonferroni"}.get(parameters["correction"])
    adjusted = f"{correction}-adjusted for the columns of each node" if correction else "unadjusted"
    checked = "checked" if parameters["distribution"] == "auto" else "asymptotic"
    rows = {
        "Tests": f'shape "{parameters["shape"]}", at the level {parameters["alpha"]:g}',
        "p-values": f"{checked}, and {adjusted}",
        "Size": f"{(len(nodes) + 1) // 2:,} leaves, depth {nodes.depth.max()}",
    }
    if len(nodes) == 1:
        rows["Size"] = "one leaf, as no column passed and could be cut"
    return Outline("Conditional inference tree", rows, lines)
