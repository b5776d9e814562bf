"""The wording of a tree."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ._summary import LongSummary, Summary, format_pvalue


def in_levels(name: str, labels: Sequence[Any], has_gaps: bool) -> str:
    if not labels:
        return f"{name} is missing"
    listed = f"is {labels[0]}" if len(labels) == 1 else f"in {{{', '.join(map(str, labels))}}}"
    return f"{name} {listed}{' or missing' * bool(has_gaps)}"


def in_range(name: str, sign: str, bound: str, has_gaps: bool) -> str:
    return f"{name} {sign} {bound}{' or missing' * bool(has_gaps)}"


def tree_summary(
    nodes: pd.DataFrame, leaves: Sequence[str], parameters: dict[str, Any], degrees: Sequence[int]
) -> Summary:
    """Return the summary of a tree, where ``leaves`` say what each node would predict."""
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
    shape = f'shape "{parameters["shape"]}"'
    if parameters["shape"] == "any":
        shape += f" up to the degree {max(degrees)}"
    rows = {
        "Tests": f"{shape}, at the level {parameters['alpha']:g}",
        "p-values": f"{checked}, and {adjusted}",
        "Size": f"{(len(nodes) + 1) // 2:,} leaves, depth {nodes.depth.max()}",
    }
    if len(nodes) == 1:
        rows["Size"] = "one leaf, as no column passed and could be cut"
    return LongSummary("Conditional inference tree", rows, lines)
