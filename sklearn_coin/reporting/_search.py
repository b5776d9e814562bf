"""The report of a search over configurations."""

from typing import Any

from ._diagnosis import DOUBTFUL_LIMIT
from ._sizes import count
from ._summary import Summary

# Rows of the best test's summary that describe the data, and are not flattered by the search.
_DATA = ("Data", "Samples", "Covariates")
_FINDINGS = ("Statistic", "Alternative", "Direction", "Best split", "Best weight")


def search_summary(
    title: str, best: Summary, results: Any, best_index: int, n_resamples: int
) -> Summary:
    """From the summary of the ``best`` test, and the search's ``results_``."""
    winner = results.iloc[best_index]
    params = ", ".join(f"{name}={value!r}" for name, value in winner["params"].items())
    rows = {name: best.rows[name] for name in _DATA if name in best.rows}
    rows["p-value"] = f"{winner['adjusted_pvalue']:.4g}, allowing for the search"
    rows["Best"] = f"{params or 'the test as given'} (alone, p = {winner['pvalue']:.4g})"
    rows |= {name: best.rows[name] for name in _FINDINGS if name in best.rows}
    if note := best.rows.get("Note", "").replace(DOUBTFUL_LIMIT, "").strip():
        rows["Note"] = note
    searched = f"best of {count(len(results), 'configuration')}"
    return Summary(f"{title}, {searched} (Monte Carlo, {n_resamples:,} resamples)", rows)
