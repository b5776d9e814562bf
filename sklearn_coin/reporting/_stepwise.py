"""The wording of a stepwise selection."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..inputs._labels import preview
from ._summary import Summary, format_pvalue

_MOST_STEPS = 30  # in a summary
_GUIDE = "The p-values after the first step guide the search, and are not for reporting."


def step_in_words(action: str, names: Iterable[str], log_pvalue: float) -> str:
    return f"{action} {' with '.join(names)}: p = {format_pvalue(log_pvalue)}"


def search_notes(is_full: bool, scans_all_pairs: bool, most_paired: int) -> list[str]:
    notes = []
    if is_full:
        notes.append("The search stopped for want of observations, so more columns may matter.")
    if not scans_all_pairs:
        notes.append(
            f"With over {most_paired:,} columns, only the pairs that hold a chosen one were tried."
        )
    return notes


def stepwise_summary(
    data: dict[str, str], steps: pd.DataFrame, results: pd.DataFrame, notes: list[str]
) -> Summary:
    chosen = results.index[results["selected"]][
        np.argsort(results["order"][results["selected"]].fillna(0))
    ]
    listed = f": {', '.join(chosen[:_MOST_STEPS])}{', ...' * (len(chosen) > _MOST_STEPS)}"
    rows = data | {"Selected": f"{len(chosen):,} of {len(results):,}{listed * (len(chosen) > 0)}"}
    for number, step in steps[:_MOST_STEPS].iterrows():
        names = step[["feature", "partner"]].dropna()
        rows[f"Step {number}"] = step_in_words(step["action"], names, step["log_pvalue"])
    replaced = results.groupby("stand_in", sort=False).groups
    if replaced:
        lists = (f"{name} for {preview(list(others), str)}" for name, others in replaced.items())
        rows["Stand-ins"] = "; ".join(lists)
    if notes := [_GUIDE] * (len(steps) > 1) + notes:
        rows["Note"] = " ".join(notes)
    return Summary("Non-redundant selection", rows)
