"""The wording of a screen: the warnings and the summary."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..inputs._frame import Frame
from ..inputs._labels import preview
from ..utils._typing import Array
from ._report import Report
from ._sizes import count
from ._summary import LongSummary, Summary, aligned, format_adjusted, format_pvalue

COVARIATE = "a covariate, which is always kept"
NO_VARIATION = "its scores do not vary where those of y do"
NO_RESIDUAL = "it is constant, or the covariates explain it or y in full"
LONE = "a single observation of one sample"
NO_VALUES = "it has no values"
_MOST_LEADERS = 5
_X = re.compile(
    r"""(?<=[=\[ ])('[^']*'|"[^"]*")|(?<![^ ])x(?![^ ,])"""
)  # or a level that holds an x
_READINGS = {
    "text": "classes",
    "category": "classes",
    "ordered": "ordered levels",
    "survival": "survival times",
}
_APPROXIMATE = (
    "With covariates the p-values are approximate, whatever the distribution. Their interactions "
    "are adjusted for only if passed as columns."
)


def untestable_warning(names: Array, reasons: Array) -> str:
    shown = preview(list(map("{!r} holds {}".format, names, reasons)), str)
    return (
        f"{count(len(reasons), 'column')} of X cannot be tested, and got p = 1: {shown}. Drop such "
        'columns, or convert them: to numbers or dates, or to labels with .astype("category").'
    )


def row_number_warning(names: Array) -> str:
    return (
        f"The selection holds {preview(list(names))}, which only numbers the rows. That predicts y "
        "where the rows are sorted or drift, and will not in new data. Drop it from X, or name it "
        "in adjust_for if it stands for time."
    )


def approximation_warning(n_doubtful: int, n_tests: int, whole_weights: bool) -> str:
    remedy = 'Give the test distribution="auto", or use the default test, which corrects them.'
    if not whole_weights:
        remedy = 'Correcting them, by distribution="auto", needs whole numbers as sample_weight.'
    return (
        f"{n_doubtful:,} of the {n_tests:,} asymptotic p-values are under 0.05 and probably too "
        "small, as happens where rare values meet rare outcomes, so noise may be selected. "
        f'results_["doubtful"] marks them. {remedy}'
    )


def rough_warning(n_rough: int, n_tests: int) -> str:
    return (
        f"{n_rough:,} of the {n_tests:,} p-values are under 0.05 and rough, as their tails would "
        'take too long. results_["doubtful"] marks them. A test of one such column alone, with '
        'distribution="auto", takes more time and gives its error; "monte-carlo" always holds.'
    )


def _readings(y: Frame) -> list[str]:
    return list(dict.fromkeys(_READINGS.get(kind, "numbers") for kind in y.kinds.tolist()))


def screen_report(
    report: Report, y: Frame, n_columns: int, by_class: bool, control: object
) -> Report:
    """The report of a test of y, reworded for a screen. It also says how y was read."""
    target = f"{preview(list(y.names), str)} ({preview(_readings(y), str)})"
    if by_class:
        other = "the rest" if control is None else repr(control)
        target = f"each class of {y.names[0]} against {other}"
    notes = (_APPROXIMATE, *report.notes) if report.covariates else report.notes
    x_names, y_names = np.array([count(n_columns, "column")]), np.array([target])
    return replace(report, x_names=x_names, y_names=y_names, factor="y", notes=notes)


def _tallies(labels: pd.Series) -> str:
    counts = labels[labels != ""].astype(object).value_counts()
    return ", ".join(f"{name} ({n:,})" for name, n in counts.items())


def _leader(row: pd.Series) -> str:
    text = f"p = {format_pvalue(row['log_pvalue'])}"
    text += f", adjusted {row['adjusted_pvalue']:.3g}" if row["adjusted_pvalue"] > 0 else ""
    if "effect_size" in row:
        text += f", effect size {row['effect_size']:.3g}"
        text += f"; {row['direction']}" if row["direction"] else ""
    return text


def _by_name(name: str, direction: str) -> str:
    return _X.sub(lambda found: name if found[0] == "x" else found[0], direction)


def _table(leaders: pd.DataFrame) -> list[str]:
    def texts(column: str, form: Callable[[Any], str] = str) -> list[str]:
        return [form(value) for value in leaders.get(column, ())]

    columns = {
        "column": list(map(str, leaders.index)),
        "class": texts("class"),
        "p": texts("log_pvalue", lambda log: format_pvalue(log, 3)),
        "adjusted p": texts("adjusted_pvalue", format_adjusted),
        "effect": texts("effect_size", "{:.3f}".format),
        "measure": texts("effect_measure"),
        "direction": texts("direction"),
    }
    return aligned(columns, words=("column", "class", "measure", "direction"))


def screen_summary(
    report: Report | None, results: pd.DataFrame, by_class: pd.DataFrame | None, rule: str
) -> Summary:
    """A selector that was stored by release 1.0 has no ``report``, and fewer ``results``."""
    rows = report.data_rows() if report else {}
    rows["Selected"] = f"{results['selected'].sum():,} of {len(results):,}: {rule}"
    if by_class is not None:
        passed = by_class["selected"].groupby(level="class", sort=False, observed=True).sum()
        shown = [f"{label!r}: {n:,}" for label, n in list(passed.items())[:20]]
        rows["By class"] = ", ".join(shown + ["..."] * (len(passed) > 20))
    if report:
        tests = results if by_class is None else by_class
        rows["p-values"] = _tallies(tests["distribution"]) or "none"
        for reason, names in list(_untested(results).items())[:_MOST_LEADERS]:
            earlier = f"{rows['Not tested']}; " if "Not tested" in rows else ""
            more = f" ({len(names):,} columns)" * (len(names) > 5)
            rows["Not tested"] = f"{earlier}{preview(names, str)}{more}: {reason}"
    tested = results[results["score"] > 0]
    best = np.argsort(-tested["score"].to_numpy(), kind="stable")[:_MOST_LEADERS]
    leaders = tested.iloc[best]
    if report and "direction" in leaders and "x" not in report.y_names[0].replace(",", " ").split():
        named = [_by_name(*item) for item in leaders["direction"].items()]
        leaders = leaders.assign(direction=named)
    for rank, (name, row) in enumerate(leaders.iterrows(), 1):
        of_class = f" (class {row['class']!r})" if by_class is not None else ""
        rows[f"Rank {rank}"] = f"{name}{of_class}: {_leader(row)}"
    if report and report.notes:
        rows["Note"] = " ".join(report.notes)
    heading = "Screen" + (f": {report.title}" if report else "")
    folded = tuple(name for name in rows if name.startswith("Rank "))
    return LongSummary(heading, rows, _table(leaders), folded)


def _untested(results: pd.DataFrame) -> dict[str, list[str]]:
    reasons = results["reason"].astype(object)
    reasons = reasons[(reasons != "") & (reasons != COVARIATE)]
    return {reason: list(group.index) for reason, group in reasons.groupby(reasons, sort=False)}
