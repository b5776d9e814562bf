"""What the selector and the plots may ask of a score function.

They use its public methods and these functions, and none of its private members.
"""

from typing import Any

import numpy as np

from ..utils._typing import Array
from ._adapter import is_ours
from ._base import Identity
from ._by_type import ByType
from ._categories import Indicators, OrdinalScores, ZhengScores
from ._cutpoints import Cutpoints
from ._ranking import RankTransformer
from ._survival import LogrankScores

Scorer = Identity | RankTransformer | Indicators | OrdinalScores


def plain_scorer(transformer: Any, most_ranks: int = 1) -> Scorer | None:
    """The core of a fitted score function, if it takes values, overall ranks or a level's score.

    ``most_ranks`` is how many scores of its ranks a column may have.
    """
    if not is_ours(transformer):
        return None
    if isinstance(transformer, ByType):
        parts = transformer.transformers_
        return plain_scorer(parts[0][1], most_ranks) if len(parts) == 1 else None
    if isinstance(transformer, RankTransformer):
        narrow = len(transformer._suffixes(0)) <= most_ranks
        return transformer if narrow and not transformer.within_groups else None
    return transformer if isinstance(transformer, Scorer) else None


def is_columnwise(function: Any, kind: str) -> bool:
    """Whether a score function gives a few scores for each column, from that column alone."""
    if isinstance(function, ByType) and is_ours(function):
        return is_columnwise(function._function_for(kind), kind)
    narrow = not isinstance(function, Cutpoints | ZhengScores)
    return isinstance(function, str) or (is_ours(function) and narrow)


def takes_no_text(function: Any) -> bool:
    """Whether a score function is known to refuse text, as ranks and raw values do."""
    if isinstance(function, str):
        return function == "passthrough"
    return is_ours(function) and "text" not in function._kinds


def sources_of(transformer: Any) -> Array:
    """The input column behind each output of a fitted, columnwise score function."""
    sources: Array = transformer._sources()
    return sources


def rank_scores(
    scorer: RankTransformer, values: Array, weights: Array | None, blocks: Array | None
) -> Array:
    """The scores of the columns of ``values``, ranked among themselves within ``blocks``."""
    return scorer._score_rows(values, weights, blocks)


def admits_cuts(cutpoints: Cutpoints, shares: Array) -> Array:
    """Whether a cut may have each of these shares of the rows on its lower side."""
    admitted = np.zeros(shares.shape, dtype=bool)
    admitted.flat[cutpoints._admissible(shares.ravel(), 1.0)] = True
    return admitted


def logrank_weights(scorer: LogrankScores, column: int, times: Array) -> Array:
    """Return rows x weights: by how much an event at each of these times lowers the scores."""
    table, events = scorer._tables[column], np.ones(len(times), dtype=bool)
    return np.asarray(table.look_up(times, ~events) - table.look_up(times, events))
