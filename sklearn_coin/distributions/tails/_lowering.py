"""Better p-values for the columns whose chi-squared p-values are over twice too large.

Each column takes the first of these that applies: the beta tail, if its error is small; the curve
that all untied ranks share; a tail by the methods of "auto", once for all equal problems. The
last two get the small effort `LOWERING`, as most columns of a table with real effects need one.

A p-value under 1e-10 selects its column anyway, and is not made accurate. But it must not rank
behind the lowered ones. So the tail at 1e-10 is continued, more slowly than the true one falls,
until it meets the limit again.
"""

import numpy as np
from scipy import sparse, special

from ...core._gram import centred_sides
from ...core._problem import Problem, reciprocal_root
from ...core._rounding import slack
from ...core._statistic import Statistic
from ...utils._progress import tracked
from ...utils._typing import Array
from ._columns import Columns, SharedSide, Tails
from ._effort import LOWERING, NEAR, OFF_CENTRE
from ._ranks import RankLaw, are_nearly_untied, can_share
from .limit._check import cumulants_of, expansion_at, level_of
from .limit._cumulants import SELECTIVE, PowerSums
from .limit._excess import (
    ALLOWED_EXCESS,
    SLOPE_BEYOND,
    Excess,
    could_matter,
    may_be_too_large,
    selective_levels,
)
from .limit._variance import Traces, variance_share

LEAST_TOLERANCE = 1e-10  # the tails standardize the scores anew, with other rounding
_TILE = 2**20  # numbers
# The bounds on the error of a beta tail's log p that will do, above and below `NEAR`. Its usual
# error is half of its bound, and so within the 10% and the factor of 2 that "auto" aims at.
_NEAR_ERROR, _FAR_ERROR = 0.2, 0.55
_FEWEST_ROWS = 20  # beyond one in each block; with fewer, the beta tail misses the atoms
_COARSE = 0.2  # distinct leverages for each row; untied ranks have 0.5
_MOST_SCORES = 2**22  # of one column, beyond which whitening them would take seconds
_DOMINANT = 0.4  # the share of a sum of squares that an outlier takes; in a pair it is under 0.5
_FEWEST_OTHERS = 5  # rows that must differ from the rest, for a two-sided p-value under 0.1
_ROUGH_MARGIN = np.log(10)  # five times the factor of 2 that a rough estimate may have missed
_SAME = 1e-9  # standardized scores and levels this close differ by rounding alone


def _centred(columns: Columns, members: Array) -> Array:
    """The scores as a dense array of shape (members, width, rows)."""
    scores, layout = columns.scores_of(members), columns.layout
    scores = (scores.toarray() if sparse.issparse(scores) else scores).T
    centred = np.ascontiguousarray((scores - layout.per_row(layout.means(scores))).T)
    return centred.reshape(len(members), columns.width, -1)


def _tiles(columns: Columns, n_members: int) -> list[slice]:
    step = max(_TILE // (columns.width * columns.layout.n_rows), 1)
    return [slice(start, start + step) for start in range(0, n_members, step)]


def _are_coarse(scores: Array, n_rows: float) -> Array:
    """Whether the centred scores of each column take few values."""
    lengths = np.sort((scores**2 * reciprocal_root(scores.var(axis=2))[..., None] ** 2).sum(axis=1))
    n_distinct = 1 + (np.diff(lengths) > _SAME).sum(axis=1)
    return np.asarray(n_distinct <= _COARSE * n_rows)


def _shapes(columns: Columns, members: Array) -> tuple[Array, Array]:
    """The `variance_share` of each column, and whether both its scores and y's are coarse."""
    assert columns.df is not None
    layout, y = columns.layout, columns.side.scores.T[None]
    n_rows, df, traces = layout.total_weight, columns.df[members], columns.side.traces
    shares, coarse = np.empty(len(members)), np.zeros(len(members), dtype=bool)
    if sparse.issparse(columns.scores) and columns.width == layout.n_blocks == 1:
        coarse = np.diff(columns.scores.indptr)[members] + 1 <= _COARSE * n_rows
        sums = PowerSums.of_sparse(columns.scores_of(members), layout)
        shares = variance_share(Traces.of_single(sums, layout), traces, layout, df)
    others = np.flatnonzero(~coarse)
    for part in (others[tile] for tile in _tiles(columns, len(others))):
        scores = _centred(columns, members[part])
        shares[part] = variance_share(Traces.of(scores, layout), traces, layout, df[part])
        coarse[part] = _are_coarse(scores, n_rows)
    return shares, coarse & _are_coarse(y, n_rows)


def _excess(columns: Columns, members: Array, levels: Array) -> tuple[Excess, Array]:
    """Also whether each statistic is a sum on a lattice, whose own tail is quick and has steps."""
    assert columns.df is not None
    shares, coarse = _shapes(columns, members)
    n_rows, curved = columns.layout.total_weight, columns.width > 1
    parts = [
        Excess.of(expansion, shares[part], coarse[part], curved, n_rows)
        for part, expansion in columns.expansions(members, levels)
    ]
    excess = Excess(*map(np.concatenate, zip(*parts, strict=True)))
    return excess, coarse & (columns.df[members] == 1)


def _have_rank_law(columns: Columns, members: Array) -> Array:
    """Two classes have none for one score: their own tails are quick, and their atoms matter."""
    two_classes = columns.width == 1 and columns.side.classes.layout.n_rows == 2
    if two_classes or not can_share(columns.layout, columns.width):
        return np.zeros(len(members), dtype=bool)
    tiles = (_centred(columns, members[tile]) for tile in _tiles(columns, len(members)))
    return np.concatenate([are_nearly_untied(scores, columns.layout) for scores in tiles])


def _first_of_equals(columns: Columns, members: Array, levels: Array) -> Array:
    """For each column, the position of the first with its level and, in any order, its scores."""
    layout = columns.layout
    if columns.width > 1 or layout.weights is not None or sparse.issparse(columns.scores):
        return np.arange(len(members))
    seen: dict[bytes, int] = {}
    first = np.empty(len(members), dtype=np.intp)
    for tile in _tiles(columns, len(members)):
        scores = _centred(columns, members[tile])[:, 0]
        scores *= reciprocal_root((scores**2).sum(axis=1))[:, None]
        scores = np.sort(scores + 2 * layout.blocks)  # no score exceeds 1, so blocks stay apart
        keys = np.floor(np.column_stack([scores, levels[tile]]) / _SAME + OFF_CENTRE)
        first[tile] = [seen.setdefault(key.tobytes(), k) for k, key in enumerate(keys, tile.start)]
    return first


def _accurate(columns: Columns, members: Array, levels: Array, slacks: Array) -> Tails:
    assert columns.df is not None
    side, shared = columns.side, _have_rank_law(columns, members)
    found = Tails(*(np.zeros(len(members), dtype) for dtype in (float, object, bool)))
    for k in tracked(np.flatnonzero(shared), "tails"):
        key = columns.width, int(columns.df[members[k]])
        if key not in side.rank_laws:
            side.rank_laws.setdefault(key, RankLaw(side.classes, *key))
        estimate = side.rank_laws[key].tail(float(levels[k]))
        found.log_pvalues[k], found.names[k] = estimate.log_pvalue, estimate.name
        found.rough[k] = LOWERING.finds_rough(estimate)
    if len(own := np.flatnonzero(~shared)):
        first = own[_first_of_equals(columns, members[own], levels[own])]
        first, positions = np.unique(first, return_inverse=True)
        tails = columns.tails(members[first], levels[first], slacks[first], LOWERING)
        for whole, part in zip(found, tails, strict=True):
            whole[own] = part[positions]
    return found


def _keep_to_rank_law(columns: Columns, members: Array) -> Array:
    """Whether each column has a `RankLaw`, and needs it already at `NEAR`.

    The beta tail would serve such columns only in stretches, at whose ends their order could flip.
    """
    assert columns.df is not None
    kept = _have_rank_law(columns, members)
    if len(members := members[kept]):
        levels = np.sqrt(special.chdtri(columns.df[members], np.exp(NEAR)))
        kept[kept] = _excess(columns, members, levels)[0].error > _NEAR_ERROR
    return kept


def lowered_tails(
    columns: Columns, members: Array, levels: Array, slacks: Array, log_pvalues: Array
) -> tuple[Array, Tails]:
    """Those of the ``members`` whose asymptotic ``log_pvalues`` are too large, and their tails."""
    assert columns.df is not None
    levels, logs = selective_levels(levels, log_pvalues, columns.df[members])
    (excess, error), on_lattice = _excess(columns, members, levels)
    most = excess + error
    wanted = (most > ALLOWED_EXCESS) & could_matter(log_pvalues, most)
    found = Tails(logs - excess, np.full(len(logs), "beta", dtype=object), np.zeros_like(wanted))
    will_do = error <= np.where(found.log_pvalues > NEAR, _NEAR_ERROR, _FAR_ERROR)
    will_do &= columns.layout.total_weight - columns.layout.total_copies >= _FEWEST_ROWS
    if (unsure := wanted & will_do & ((error > _NEAR_ERROR) | (logs > NEAR))).any():
        will_do[unsure] = ~_keep_to_rank_law(columns, members[unsure])
    if len(hard := np.flatnonzero(wanted & (on_lattice | ~will_do))):
        tails = _accurate(columns, members[hard], levels[hard], slacks[hard])
        for whole, part in zip(found, tails, strict=True):
            whole[hard] = part
    # A rough estimate far beyond 1e-10 still shows that the tail is under that.
    beyond = found.log_pvalues + SELECTIVE + _ROUGH_MARGIN
    bounded = found.rough & (beyond < 0)
    found.log_pvalues[bounded] = SLOPE_BEYOND * beyond[bounded] - SELECTIVE
    found.rough[bounded] = False
    found.names[bounded | (log_pvalues < logs)] = "upper bound"
    logs = found.log_pvalues + SLOPE_BEYOND * (log_pvalues - logs)
    logs = np.maximum(logs, columns.side.log_least)
    wanted &= logs < log_pvalues
    return members[wanted], Tails(logs[wanted], found.names[wanted], found.rough[wanted])


def lowered_tail(problem: Problem, statistic: Statistic, log_pvalue: float) -> Tails | None:
    """The same for one quadratic form, or None if its asymptotic p-value stands."""
    layout, logs = problem.layout, np.array([log_pvalue])
    levels = np.array([level_of(statistic, statistic.observed)])
    expansion = expansion_at(cumulants_of(problem, True), levels[0], statistic.df, "two-sided")
    too_wide = np.prod(problem.left.shape) > _MOST_SCORES
    if too_wide or not may_be_too_large(expansion, logs, layout)[0]:
        return None
    sides = centred_sides(problem)
    g, h = sides[::-1] if problem.flipped else sides
    columns = Columns(g.T, g.shape[1], expansion.df, SharedSide(h, layout, "two-sided", True))
    slacks = slack(levels, max(statistic.tolerance, LEAST_TOLERANCE))
    lowered, tails = lowered_tails(columns, np.arange(1), levels, slacks, logs)
    return tails if len(lowered) else None


def _is_dominated(scores: Array) -> Array:
    """Whether one value dominates each of these rows of centred scores, among others that vary."""
    largest = np.maximum(scores.max(axis=1), -scores.min(axis=1))
    dominated = largest**2 > _DOMINANT * np.einsum("dn,dn->d", scores, scores)
    few = scores[dominated]
    others = np.abs(few - np.median(few, axis=1, keepdims=True)) > _SAME * largest[dominated, None]
    dominated[dominated] = others.sum(axis=1) >= _FEWEST_OTHERS
    return np.asarray(dominated)


def have_outlier(columns: Columns, members: Array) -> Array:
    """Whether one row dominates the single score of each column, or that of y.

    Against even classes, such a form stays near its mean whatever the other rows show.
    """
    y, found = columns.side.scores, np.zeros(len(members), dtype=bool)
    if y.shape[1] == 1 and _is_dominated(y.T)[0]:
        return ~found
    if columns.width > 1:
        return found
    if sparse.issparse(columns.scores):  # whose uncentred values tell which are worth writing out
        squares = columns.scores_of(members).power(2)
        likely = 2 * squares.max(axis=1).toarray().ravel() > _DOMINANT * squares.sum(axis=1)
        likely = np.flatnonzero(likely & (np.diff(squares.indptr) >= _FEWEST_OTHERS))
        for part in (likely[tile] for tile in _tiles(columns, len(likely))):
            found[part] = _is_dominated(_centred(columns, members[part])[:, 0])
        return found
    return _is_dominated(columns.scores_of(members))
