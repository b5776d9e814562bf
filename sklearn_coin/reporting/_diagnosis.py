"""Why a test found nothing to test, or why rounding may have affected it."""

from collections.abc import Sequence

import numpy as np

from ..core._problem import Problem
from ..core._rounding import EPSILON, middle_spread
from ..core._scores import Dense, Scores
from ..core._statistic import QuadraticForm, Statistic
from ..inference._effect_size import residual_df, smaller_rank
from ..inputs._dataset import Dataset
from ..inputs._frame import Frame

DOUBTFUL_LIMIT = (
    "The asymptotic p-value is probably too small: these data are too few, too sparse or too "
    'skewed for the large-sample limit. Use distribution="auto" for the permutation p-value itself.'
)
ROUGH_TAIL = (
    'The problem is too large for distribution="auto" to reach its usual accuracy, so the p-value '
    'is rough: see pvalue_confidence_interval(). distribution="monte-carlo" gives one that holds.'
)
UNEVEN_CLUSTERS = (
    "The size of the clusters follows what is compared. Means of small clusters vary more, so "
    "p-values can be far too small, under every test and distribution. Keep the same number of "
    "rows from each cluster, drawn at random, for instance by frame.groupby(cluster).sample(n)."
)
SWAMPED_VARIANCES = (
    "A few values are so large that rounding hides the spread of the others, so the p-value may be "
    "far too large. Check for outliers, or use ranks."
)
# A quadratic form cannot exceed a bound, of which its mean under the null hypothesis is a share.
# From the first share on, its limit has twice its variance, and rejects at 5% in under 1% of null
# data sets. From the second on, little power is left under any distribution.
_CROWDED_LIMIT, _CROWDED = 0.5, 0.9
_FEWEST_CROWDING = 5  # scores; with fewer, it is the rows that are too few for any test
_NOT_CLUSTERS = (
    "groups are blocks, not clusters: rows are permuted only within a group, so each group must "
    "hold different values of both X and y. To compare whole subjects, pass them as clusters= in "
    "place of groups"
)


def _title(frame: Frame) -> str:
    return frame.title() if frame.n_columns == 1 else frame.argument


def _cause(data: Dataset, problem: Problem) -> str:
    sides = list(zip((data.X, data.y), problem.constant_sides, strict=True))
    if data.total_weight <= 1:
        return "there is only 1 sample"
    if data.rows.weights_count_blocks and problem.constant_sides[1]:
        return "the responses are identical within every pair or block, so all differences are zero"
    for frame, constant in sides:
        if constant and frame.events is not None and not frame.events.any():
            return f"{frame.argument} has no events: every time is censored"
        if constant and np.all(frame.values == frame.values[0]):
            return f"{_title(frame)} is constant"
    flat = " and ".join(frame.argument for frame, constant in sides if constant)
    if data.rows.clusters is not None and np.ptp(data.rows.clusters) == 0:
        return "there is only 1 cluster"
    if data.rows.covariates is not None:
        adjusted = "covariates" if data.rows.blocks is None else "covariates and the groups"
        return f"the {adjusted} explain the scores of {flat or 'X or y'} in full"
    if data.rows.clusters is not None:
        return (
            f"the scores of {flat or 'X or y'} have the same mean in all the clusters"
            f"{'' if data.rows.blocks is None else ' of a group'}. To compare rows of the same "
            "subject, pass the subjects as groups in place of clusters"
        )
    if problem.layout.n_blocks == 1:
        return f"the scores of {flat} are constant"
    if np.all(problem.layout.block_weights <= 1):
        return f"every group has a single row. Note that {_NOT_CLUSTERS}"
    for frame, constant in sides:
        if constant:
            return f"{_title(frame)} is constant within every group. Note that {_NOT_CLUSTERS}"
    return f"in every group either X or y is constant. Note that {_NOT_CLUSTERS}"


def nothing_to_test(data: Dataset, problem: Problem) -> str:
    return f"There is nothing to test, and p = 1, because {_cause(data, problem)}."


def idle_blocks(data: Dataset, factor: str | None) -> str | None:
    """Object if most rows lie in blocks that hold a single observation, or a single sample.

    Blocks whose responses merely tie, as concordant pairs do, are part of a sound design.
    """
    rows = data.rows
    if rows.blocks is None or rows.weights_count_blocks:
        return None
    weights, clusters = np.bincount(rows.blocks, rows.weights), rows.clustering()
    sizes = np.bincount(rows.blocks[clusters.first]) if clusters else weights
    contributes = sizes > 1
    if factor is not None:
        labels, member = data.side(factor).values, np.zeros(len(sizes), dtype=np.intp)
        member[rows.blocks] = np.arange(data.n_rows)
        differs = np.any(labels != labels[member[rows.blocks]], axis=1)
        contributes &= np.bincount(rows.blocks, differs) > 0
    if 2 * weights[contributes].sum() >= weights.sum():
        return None
    single = "sample" if factor else "cluster" if clusters else "row"
    return (
        f"Only {weights[contributes].sum():,.10g} of {weights.sum():,.10g} rows can contribute: "
        f"the others lie in blocks with a single {single}. Use coarser groups, or adjust with "
        f"covariates=. Note that {_NOT_CLUSTERS}."
    )


def crowded_form(problem: Problem, statistic: Statistic, is_asymptotic: bool) -> str | None:
    """Object to a quadratic form that has about as many scores on a side as there are rows."""
    if not isinstance(statistic, QuadraticForm) or not statistic.df:
        return None
    free, share = residual_df(problem), _CROWDED_LIMIT if is_asymptotic else _CROWDED
    if max(problem.shape) < _FEWEST_CROWDING or statistic.df < share * free:
        return None
    n_scores = statistic.df / smaller_rank(problem, statistic.df)
    if n_scores < share * free:
        return None
    if n_scores >= free:
        effect = (
            "the quadratic form is about the same whatever the data, and its p-value says nothing"
        )
    else:
        effect = "the quadratic form has little power, and its p-value can miss a large effect"
    return (
        f"With {max(problem.shape):,} columns of scores for {free:,.10g} degrees of freedom in the "
        f'rows, {effect}. Use statistic="sum-of-squares", an option of PermutationTest and '
        "SymmetryTest that takes any number of columns."
    )


def _dwarfed(problem: Problem, sides: Sequence[Scores]) -> bool:
    """Whether the middle half of some scores lies within the tolerance for equal statistics."""
    resolution = 30 * problem.rounding * np.sqrt(problem.layout.n_rows)
    narrow = (side.values for side in sides if isinstance(side, Dense) and side.shape[1] <= 100)
    columns = (column for values in narrow for column in values.T)
    return any(middle_spread(column) < resolution * np.ptp(column) / 4 for column in columns)


def precision_warning(
    problem: Problem, statistic: Statistic, counted: Sequence[Scores]
) -> str | None:
    """``counted`` are the sides whose arrangements a discrete law counts."""
    if problem.coarseness > 1e-4:
        return (
            "The scores differ only in their last digits, so rounding affects the result. "
            "Subtract their common offset before the data are stored as floats."
        )
    noise = EPSILON * (80 * problem.size + problem.layout.n_rows) + 10 * problem.coarseness**2
    if statistic.dropped > noise:
        return (
            "Some score columns are almost, but not quite, linear combinations of others. The "
            f"quadratic form treats them as such, and has df = {statistic.df}. If they are powers "
            "of one variable, centre it first."
        )
    if _dwarfed(problem, counted):
        return (
            "A few scores are so large that rounding hides the differences between the others, "
            "which makes the p-value too large. Check for outliers, or use ranks."
        )
    return None
