"""What clusters and covariates ask of complete data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..adjustment import Adjustment, CoxModel, expand
from ..core._clusters import Clusters
from ..core._layout import Layout
from ..core._ranks import mid_ranks
from ..core._scores import Dense, Scores
from ..exceptions import ApproximationWarning
from ..inputs._dataset import Dataset, Rows
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..reporting._wording import unwrapped
from ..transformers._interface import logrank_weights
from ..transformers._naming import dependencies
from ..transformers._survival import LogrankScores
from ..utils._typing import Array
from ..utils._warn import warn
from ._cluster_sizes import sizes_follow

# Two flags that follow blocks of 20 rows reject 15% at 20,000 rows, and with blocks of 50, 8%.
_SMALL_BLOCK = 30


def design_arguments(covariates: Any, clusters: Any) -> dict[str, Any]:
    """Those that are given, for a ``fit`` that a subclass may have defined without them."""
    arguments = {"covariates": covariates, "clusters": clusters}
    return {name: value for name, value in arguments.items() if value is not None}


def check_distribution(rows: Rows, distribution: str) -> None:
    if distribution == "exact" and rows.covariates is not None:
        raise ValueError(
            'With covariates a p-value is approximate, so distribution cannot be "exact". Use '
            '"auto" or "monte-carlo". For an exact test, pass categorical covariates as groups.'
        )


def is_constant(frame: Frame, clusters: Clusters) -> bool:
    """Whether every column has one value in each cluster."""
    parts = [frame.values] if frame.events is None else [frame.values, frame.events]
    return all(clusters.constant(part).all() for part in parts)


def both_sides_vary() -> ValueError:
    return ValueError(
        "Both X and y vary within clusters. Whole clusters are permuted, so one side must have a "
        "single value in each, as a treatment given to whole subjects has. If each subject has "
        "both conditions, pass groups=subject, and as clusters its samples: the rows of one "
        'subject and one condition, as in clusters=frame[["subject", "condition"]]. Leave out '
        "clusters only if each row is a sample of its own."
    )


def clusters_of(data: Dataset) -> Clusters | None:
    """The clusters, if there are any. One side must be constant in them."""
    clusters = data.rows.clustering()
    if clusters and not (is_constant(data.y, clusters) or is_constant(data.X, clusters)):
        raise both_sides_vary()
    return clusters


def uneven_clusters(data: Dataset, g: Scores, h: Scores) -> bool:
    """Whether one side is averaged in clusters whose sizes follow the scores of the other."""
    clusters = data.rows.clustering()
    if clusters is None or (in_x := is_constant(data.X, clusters)) == is_constant(data.y, clusters):
        return False
    return sizes_follow((g if in_x else h).toarray(), clusters, data.rows)


def without_explained(scores: Scores, transformer: Any, frame: Frame, rows: Rows) -> Scores:
    """Zeros for the scores that come only from columns which the covariates explain in full."""
    if rows.covariates is None:
        return scores
    explained = rows.explain(frame.values) & frame.is_kind(*NUMERIC)  # codes are no amounts
    if not explained.any():
        return scores
    kept = np.full(scores.shape[1], not explained.all())
    pairs = dependencies(transformer, frame.names, len(kept), guess=False) if kept.any() else None
    if pairs is not None:
        outputs, inputs = pairs
        kept[np.setdiff1d(outputs, outputs[~explained[inputs]])] = False
    return Dense(scores.toarray() * kept)


def _of_observations(values: Array, rows: Rows) -> Array:
    """Return the means of the clusters, or else the rows sorted by block."""
    if clusters := rows.clustering():
        return np.asarray(clusters.means(values))
    return values if rows.blocks is None else values[np.argsort(rows.blocks, kind="stable")]


def covariate_columns(frame: Frame, rows: Rows, n_units: float) -> Array:
    """The `expand`-ed columns of a complete frame, for the clusters or for the sorted rows."""
    design = expand(frame.numbers(), frame.is_kind(*FACTORS), rows.weights, n_units)
    return _of_observations(design, rows)


def adjustment_for(
    data: Dataset, h: Scores, transformer: Any, layout: Layout, shared: Adjustment | None
) -> Adjustment | None:
    """Return the adjustment of one test: its own, or one that it shares with others."""
    if data.rows.covariates is None:
        return shared
    adjustment = shared or adjustment_of(data.rows, h.toarray(), layout, data.y, [transformer])
    if adjustment and data.rows.are_interactions(data.X.values).all():
        return replace(adjustment, misfit=None)
    return adjustment


def _with_follow_up(
    adjustment: Adjustment, y: Frame, rows: Rows, transformers: Sequence[Any]
) -> Adjustment:
    """Return the adjustment with the Cox models of y and of its censoring, for logrank scores."""
    clusters, scorers = rows.clustering(), [unwrapped(each) for each in transformers]
    are_logrank = bool(scorers) and all(isinstance(each, LogrankScores) for each in scorers)
    if not (adjustment.misfit and are_logrank) or y.events is None or y.events.all():
        return adjustment
    if rows.blocks is not None and not clusters:
        y = y.take(np.argsort(rows.blocks, kind="stable"))
    events, censoring = [], []
    for column, (time, event) in enumerate(y.survival_columns()):
        model = CoxModel.fit(time, event, adjustment, clusters)
        weights = np.hstack([logrank_weights(each, column, time) for each in scorers])
        events += [model.weighted_residuals(each) for each in weights.T]
        censoring.append(CoxModel.fit(time, ~event, adjustment, clusters).residuals)
    residuals = (np.column_stack(each)[adjustment.order] for each in (events, censoring))
    return replace(adjustment, misfit=adjustment.misfit.with_follow_up(*residuals))


def _warn_of_small_blocks(adjustment: Adjustment, layout: Layout) -> None:
    typical_block = layout.block_weights @ layout.block_weights / layout.total_weight
    if typical_block < _SMALL_BLOCK and adjustment.misfit and adjustment.misfit.possible_bias > 1:
        warn(
            "The effects of the covariates on the scores of y differ between the groups, which "
            f"have only about {typical_block:.0f} rows each: too few to adjust for that. Ranks and "
            "classes of columns that follow the groups and covariates may get p-values that are "
            "too small. Test raw values on a scale where the effects add up, or merge like groups.",
            ApproximationWarning,
        )


def adjustment_of(
    rows: Rows, h: Array, layout: Layout, y: Frame | None = None, transformers: Sequence[Any] = ()
) -> Adjustment | None:
    """Return the adjustment for the covariates, if there are any.

    ``h`` and ``layout`` are as `Plan.score` returns them: of the clusters, or of the sorted rows.
    The fitted ``transformers`` made ``h`` from ``y``. Without ``y``, only the strata and the
    residuals are wanted.
    """
    if (covariates := rows.covariates) is None:
        return None
    columns = covariate_columns(covariates, rows, layout.total_weight)
    if y is None:
        return Adjustment.fit(columns, h, layout)
    ranks = None
    if y.n_columns == 1 and y.has_only(*NUMERIC):
        ranks = _of_observations(mid_ranks(y.values, rows.weights), rows)
    numeric = _of_observations(covariates.numbers()[:, ~covariates.is_kind(*FACTORS)], rows)
    adjustment = Adjustment.fit(columns, h, layout, ranks, numeric)
    if layout.n_blocks > 1:
        _warn_of_small_blocks(adjustment, layout)
    if y.events is None or not adjustment.predicts(h):  # equal hazards leave no bias
        return adjustment
    return _with_follow_up(adjustment, y, rows, transformers)
