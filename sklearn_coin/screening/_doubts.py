"""What a screen warns of, once for all its columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..fitting._cluster_sizes import sizes_follow
from ..fitting._design import is_constant
from ..fitting._indicators import indicator_obstacle
from ..fitting._interface import plan_of
from ..fitting._missingness import are_informative
from ..inputs._dataset import Dataset
from ..reporting._diagnosis import UNEVEN_CLUSTERS, idle_blocks, nothing_to_test
from ..reporting._missing import missingness_warning
from ..reporting._screening import approximation_warning, rough_warning, untestable_warning
from ..utils._typing import Array
from ._findings import Findings
from ._options import default_test
from .paths._missingness import Incomplete
from .paths._tester import Tester
from .response._influence import scores_of_y
from .response._response import Response
from .sources._source import Source

_LEADERS = 3  # columns that are looked at for a fault of the design, which would make them lead


def _complete_columns(source: Source, response: Response, columns: Array) -> Iterator[Dataset]:
    for column in columns:
        frame = source.frame(np.array([column])).take(response.rows)
        if np.isfinite(frame.values).all():
            yield response.dataset(replace(frame, reviewed=True))


def why_nothing(source: Source, response: Response, column: Array) -> str:
    """By what a test says of one of the columns."""
    for data in _complete_columns(source, response, column):
        plan = plan_of(default_test(), data)
        problem = plan.problem(*plan.score(), "compact")[0]
        if not problem.varies.any():
            return nothing_to_test(data, problem)
    return "There is nothing to test, and every p = 1: no column's scores vary where y does."


def _has_uneven_clusters(source: Source, tester: Tester, found: Findings) -> bool:
    """Whether the sizes follow y, or one of the leading columns if it is y that is averaged."""
    response, clusters = tester.response, tester.response.design.clusters
    if clusters is None or not found.tested.any():
        return False
    logs = np.where(found.tested, found.log_pvalues(tester.test.alternative == "two-sided"), np.nan)
    best = np.argsort(logs)[: min(found.tested.sum(), _LEADERS)]
    leaders = list(_complete_columns(source, response, np.unique(best // response.n_hypotheses)))
    if is_constant(response.y, clusters):
        unaveraged = leaders and all(is_constant(data.X, clusters) for data in leaders)
        sides = [] if unaveraged else [scores_of_y(tester.test, response).scores.toarray()]
    else:
        sides = [plan_of(default_test(), data).score()[0].scores.toarray() for data in leaders]
    return any(sizes_follow(scores, clusters, response.info) for scores in sides)


def doubts_of_input(source: Source, tester: Tester, found: Findings) -> list[str]:
    reasons, doubts = found.reason[:: tester.response.n_hypotheses], []
    if (set_aside := reasons != "").any():
        doubts.append(untestable_warning(source.names[set_aside], reasons[set_aside]))
    factor = "y" if getattr(tester.test, "factor", None) == "y" else None
    if found.tested.any() and (idle := idle_blocks(tester.response.against_stand_in(), factor)):
        doubts.append(idle)
    return doubts


def doubts_of_missing(source: Source, tester: Tester, incomplete: list[Incomplete]) -> list[str]:
    """A warning that names the columns whose missing values follow y, if there are any."""
    if not incomplete:
        return []
    columns, log_pvalues = map(np.concatenate, zip(*incomplete, strict=True))
    names = source.names[pd.unique(columns[are_informative(log_pvalues)])]
    takes_indicators = not indicator_obstacle(tester.test)
    warning = missingness_warning(names, source.named, "X", "y", takes_indicators)
    return [warning] if len(names) else []


def doubts_of_pvalues(source: Source, tester: Tester, found: Findings) -> list[str]:
    doubts = [UNEVEN_CLUSTERS] if _has_uneven_clusters(source, tester, found) else []
    counts = int(found.doubtful.sum()), int(found.tested.sum())
    if found.doubtful.any() and tester.accuracy.replaces:
        doubts.append(rough_warning(*counts))
    elif found.doubtful.any():
        doubts.append(approximation_warning(*counts, tester.response.has_whole_weights))
    return doubts
