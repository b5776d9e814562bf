"""The two steps that test nothing, but divide columns into those that a test treats alike."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from sklearn.utils import get_tags

from ...fitting._factors import count_values
from ...fitting._interface import scores_use_labels
from ...inputs._dataset import Rows
from ...inputs._doubts import row_numbers
from ...inputs._labels import review_columns
from ...inputs._missing import incomplete_rows, nan_remedy
from ...transformers._by_type import ByType, is_auto
from ...transformers._interface import takes_no_text
from .._findings import Findings
from ..sources._slab import Slab
from ._missingness import Incomplete
from ._tester import Outcome, Tester
from ._tile import Tile


def _reads_text_as_labels(test: Any) -> bool:
    """A score function of the user's own may well be meant for free text. Ours never are."""
    function = getattr(test, "regression", "auto")
    function = function.categorical if isinstance(function, ByType) else function
    return is_auto(function) or takes_no_text(function)


def _reviewed(tile: Tile, tester: Tester) -> tuple[Tile, list[Outcome]]:
    """The tile without its names, free text and identifiers, and what became of these."""
    as_labels = getattr(tester.test, "factor", None) == "X"
    review = review_columns(
        tile.frame,
        tile.response.info.weights,
        numbers_are_labels=as_labels or get_tags(tester.test).input_tags.categorical,
    )
    outcomes = [Outcome(np.arange(0), Findings(), doubts=review.doubts)]
    outcomes += [tester.untested(tile.columns[[j]], reason=r) for j, r in review.untestable.items()]
    kept = ~np.isin(np.arange(len(tile.columns)), list(review.untestable))
    return replace(tile, frame=review.frame).select(kept), outcomes


def into_tiles(slab: Slab, tester: Tester) -> Iterator[Outcome | Incomplete | Tile]:
    """Each of one kind, in which either all columns have gaps or none has."""
    response = tester.response
    for columns, frame in slab.tiles(response.n_given):
        tile = Tile(columns, frame if response.keeps_rows else frame.take(response.rows), response)
        if numbering := row_numbers(frame):
            yield Outcome(np.arange(0), Findings(), row_numbers=columns[numbering].tolist())
        if frame.levels and _reads_text_as_labels(tester.test):
            tile, set_aside = _reviewed(tile, tester)
            yield from set_aside
        if tile.gappy.any():
            incomplete_rows([tile.frame], Rows(), nan_remedy(tester.test.nan_policy))
            yield Incomplete.of(tile, tester)
            yield from tile.select(tile.gappy).by_type()
        if not tile.gappy.all():
            yield from tile.select(~tile.gappy).by_type()


def into_plans(tile: Tile, tester: Tester) -> Iterator[Outcome | Tile]:
    """Tiles of columns that vary on the same complete rows, for one hypothesis at a time."""
    test = tester.test
    if test.nan_policy == "indicator" and tile.gappy.any():  # they keep all rows, and share no plan
        tile = tile.select(tile.has_values)
        yield from (replace(tile, number=number) for number in range(tile.response.n_hypotheses))
        return
    shares_plans = not (tester.is_exact or (scores_use_labels(test) and test.factor == "X"))
    for complete in tile.by_pattern() if tile.gappy.any() else [tile]:
        response = complete.response
        yield tester.untested(complete.columns, n_observations=response.design.layout.total_weight)
        for like, number in product(complete.varying(), range(response.n_hypotheses)):
            data = response.dataset(like.frame, number)
            lost_rows = response is not tester.response
            if lost_rows and data.y.events is None and count_values(data.y.values).max() == 1:
                continue  # y is constant on the complete rows of these columns
            yield replace(
                like, number=number, plan=tester.plan(data, number) if shares_plans else None
            )
