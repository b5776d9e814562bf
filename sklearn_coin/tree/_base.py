"""What trees and forests share: their parameters, and the way from the data to a `Grower`."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval, RealNotInt, StrOptions
from sklearn.utils.validation import check_is_fitted

from ..core._layout import run_starts
from ..inference._degrees import DEGREES, SHARES
from ..inputs._dataset import require_target
from ..inputs._features import check_features
from ..inputs._frame import UNORDERED, Frame
from ..inputs._header import check_header, record_header
from ..inputs._row_order import warn_of_row_order
from ..screening._options import SHAPES
from ..screening.response._response import Arguments
from ..screening.sources._source import Source
from ..transformers._adapter import SCORE_FUNCTION, SCORE_FUNCTION_KIND, fit_scores
from ..transformers._by_type import is_auto
from ..utils._declare import estimator, parameter
from ..utils._limits import MAX_ARRAY, MAX_COVARIANCE, check_limit
from ..utils._typing import Array
from ._coding import code_columns
from ._grower import Grower, find_leaves
from ._hazards import exits_of
from ._nodes import Tree
from ._reading import Training, read_new_rows
from ._state import BONFERRONI, SIDAK, UNADJUSTED, Rules
from ._weights import are_frequencies, warn_of_few_effective_rows

_CORRECTIONS = {"sidak": SIDAK, "bonferroni": BONFERRONI, "unadjusted": UNADJUSTED}
_N_DRAWN: dict[str, Any] = {
    "auto": lambda n_columns: min(math.ceil(n_columns / 2), 3 * math.sqrt(n_columns)),
    "sqrt": math.sqrt,
    "log2": math.log2,
}
_PARTYKIT_TRIES = 2  # the columns that its ctree tries to cut, by default
# Whitening gives the noise between outputs as much say as their common signal. On noisy copies of
# one output it adds under a tenth to a tree's error up to this many, and two fifths at six.
_MOST_WHITENED = 3


@estimator
class TreeModel(BaseEstimator):
    """One tree or several. A subclass says what y is, and what is predicted from the leaves."""

    alpha: float = parameter(
        default=0.05,
        accepts=[Interval(Real, 0, 1, closed="both")],
        kind="float",
        doc="A node is split only if the adjusted p-value of its best column is at most this.",
    )
    correction: str = parameter(
        default="sidak",
        accepts=tuple(_CORRECTIONS),
        doc="For the choice among the columns that vary in a node.",
    )
    shape: str = parameter(
        default="any",
        accepts=(*SHAPES, "polynomial"),
        doc="""
        What the effect of a numeric or ordered column may look like. "linear" tests its values,
        "monotone" its ranks among all training rows, and "polynomial" polynomials of these. "any"
        also looks for cycles, such as a season in a day number.
        """,
    )
    distribution: str = parameter(
        default="auto",
        accepts=("auto", "asymptotic"),
        doc="""
        "auto" checks the chi-squared p-value of each split, and replaces it where it is too small.
        Without that, sparse or skewed noise is split far more often than ``alpha``.
        """,
    )
    influence: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc="""
        The scores of y that choose and cut the columns. "auto" takes numbers as they are,
        indicators of classes, 1, 2, 3 for ordered ones, and the logrank scores of each node's own
        rows. Any other is fitted once, on all rows.
        """,
    )
    max_depth: int | None = parameter(
        default=None,
        accepts=[Interval(Integral, 0, None, closed="left"), None],
        kind="int",
        doc="The most splits on the way to a leaf.",
    )
    min_samples_split: float = parameter(
        default=20,
        accepts=[
            Interval(Integral, 2, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="right"),
        ],
        kind="int or float",
        doc="The least number, or share, of the training observations in a node that is split.",
    )
    min_samples_leaf: float = parameter(
        default=7,
        accepts=[
            Interval(Integral, 1, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="neither"),
        ],
        kind="int or float",
        doc="The least number, or share, of the training observations in a leaf.",
    )
    min_prob: float = parameter(
        default=0.01,
        accepts=[Interval(Real, 0, 0.5, closed="both")],
        kind="float",
        doc="The least share of a node's weight that each of its children gets.",
    )
    max_features: Any = parameter(
        default=None,
        accepts=[
            Interval(Integral, 1, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="right"),
            StrOptions(set(_N_DRAWN)),
            None,
        ],
        kind='int, float, "auto", "sqrt" or "log2"',
        doc="""
        The number or the share of the columns that each node draws and tests; None means all.
        "auto" is half of them, but at most three times their square root. A node draws more until
        one varies, and always tests the columns in which ``shape="any"`` has found a cycle.
        With more than three outputs, it draws as many again if none is significant at 1%.
        """,
    )
    random_state: Any = parameter(
        default=None,
        accepts=["random_state", np.random.Generator],
        kind="int, RandomState or Generator",
        doc="Seed of the draws. Pass an int for reproducible results.",
    )

    _attribute_docs = """
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    feature_kinds_ : ndarray of shape (n_features,)
        How each was read, such as "float", "category" or "ordered".
    feature_levels_ : dict of int to list
        The levels of each factor, by position.
    y_ : DataFrame
        y on the training rows, under their positions in X.
    """

    _degrees: ClassVar[Any] = DEGREES, SHARES  # under shape="any"

    def _learn_target(self, y: Frame, data: Training) -> tuple[Array, Array]:
        """Set the fitted attributes of y, and return its default scores and its targets."""
        raise NotImplementedError

    def _from_targets(self, means: Array) -> Array:
        """The predictions for these mean targets."""
        raise NotImplementedError

    def _in_words(self, means: Array) -> list[str]:
        raise NotImplementedError

    def _trees(self) -> Sequence[Tree]:
        raise NotImplementedError

    def _mean_targets(self, X: Any) -> Array:
        """Of the leaves that each row falls in."""
        raise NotImplementedError

    def _prepare(self, X: Any, arguments: Arguments) -> tuple[Training, Grower]:
        require_target(arguments.y, type(self).__name__)
        self._check_target(arguments.y)
        data = Training.read(X, arguments)
        self.n_features_in_ = len(data.kinds)
        if data.source.named:
            self.feature_names_in_ = data.source.names
        record_header(self, X)
        self.feature_kinds_, self.feature_levels_ = data.kinds, data.levels
        self._schema_ = data.schema
        scores, targets = self._learn_target(data.y, data)
        if not is_auto(self.influence):
            scores = fit_scores(self.influence, data.y, data.info)[1].toarray()
        is_factor, blocks = np.isin(data.kinds, UNORDERED), _numbered(data.info.blocks)
        if blocks is not None:
            _check_sizes_in_blocks(data, int(blocks[-1]) + 1, scores.shape[1])
        disjoint = blocks is None and scores.shape[1] > 2 and _are_indicators(scores)
        columns = code_columns(data.matrix, is_factor, data.weights, self.shape != "linear")
        # Powers of two keep the squares in range, and change no digit.
        scores = np.ldexp(scores, -np.frexp(np.abs(scores).max(axis=0))[1] * (not disjoint))
        rules = self._rules(data, scores.shape[1], disjoint)
        checks = self.distribution == "auto"
        if rules.relative_weights and self.alpha < 1:
            warn_of_few_effective_rows(data.weights)
        exits = exits_of(*data.y.survival_columns()[0]) if rules.logrank else None
        scores, names = np.ascontiguousarray(scores), data.source.names
        grower = Grower(columns, scores, targets, blocks, rules, checks, names, exits)
        return data, grower.with_cyclic_columns(data.weights) if self.shape == "any" else grower

    def _check_target(self, y: Any) -> None:
        """Object to y as it was given."""

    def _shuffles(self, n_columns: int) -> bool:
        return _n_drawn(self.max_features, n_columns) < n_columns

    def _rules(self, data: Training, n_scores: int, disjoint: bool) -> Rules:
        degrees, shares = self._degrees if self.shape in ("any", "polynomial") else ((1,), (1.0,))
        as_partykit = self.shape == "linear" and self.distribution == "asymptotic"
        own_scores = is_auto(self.influence) and not as_partykit
        many_outputs = min(n_scores, data.y.n_columns) > _MOST_WHITENED
        relative_weights = not are_frequencies(data.weights)
        whitens = disjoint or not (own_scores and many_outputs)
        n_columns = len(data.kinds)
        n_drawn = _n_drawn(self.max_features, n_columns)
        n_observations = len(data.weights) if relative_weights else data.weights.sum()
        return Rules(
            log_alpha=math.log(self.alpha) if self.alpha else -math.inf,
            correction=_CORRECTIONS[self.correction],
            shares=np.bincount(degrees, shares)[1:],
            max_depth=2**31 if self.max_depth is None else int(self.max_depth),
            min_split=_least_count(self.min_samples_split, n_observations),
            min_leaf=_least_count(self.min_samples_leaf, n_observations),
            min_prob=float(self.min_prob),
            max_features=n_drawn,
            # Many outputs average their noise away, and a split on noise is then the main error.
            most_features=n_drawn if whitens else min(2 * n_drawn, n_columns),
            shuffles=self._shuffles(n_columns),
            disjoint=disjoint,
            whitens=whitens,
            logrank=own_scores and bool(data.y.has_any("survival")),
            relative_weights=relative_weights,
            max_tries=_PARTYKIT_TRIES if as_partykit else n_columns,
            cyclic=np.empty(0, dtype=np.intp),
        )

    def _read(self, X: Any) -> Any:
        check_is_fitted(self)
        source = Source.of(X)
        warn_of_row_order(X)
        check_header(self, X)
        check_features(self, len(source.names), source.names if source.named else None)
        schema = getattr(self, "_schema_", None)  # which release 1.2 did not store
        return read_new_rows(source, self.feature_kinds_, self.feature_levels_, schema)

    def _leaves(self, X: Any) -> Array:
        """Of shape (n_rows, n_trees)."""
        matrix = self._read(X)
        rows = np.arange(matrix.shape[0])
        return np.array([find_leaves(tree, matrix, rows) for tree in self._trees()]).T

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags


def _least_count(size: float, n_observations: float) -> float:
    """A share of the observations is rounded up, as in scikit-learn."""
    return float(size if isinstance(size, Integral) else math.ceil(size * n_observations))


def _n_drawn(max_features: Any, n_columns: int) -> int:
    if max_features is None:
        return n_columns
    if isinstance(max_features, str):
        number = _N_DRAWN[max_features](n_columns)
    else:
        number = max_features * (1 if isinstance(max_features, Integral) else n_columns)
    return min(max(int(number), 1), n_columns)


def _numbered(blocks: Array | None) -> Array | None:
    """Sorted blocks from 0, unless there is only one."""
    if blocks is None or blocks[0] == blocks[-1]:
        return None
    sizes = np.diff(run_starts(blocks))
    return np.repeat(np.arange(len(sizes)), sizes)


def _are_indicators(scores: Array) -> bool:
    return bool(np.all((scores == 0) | (scores == 1)) and np.all(scores.sum(axis=1) == 1))


def _check_sizes_in_blocks(data: Training, n_blocks: int, n_scores: int) -> None:
    unordered = (len(own) + 1 for j, own in data.levels.items() if data.kinds[j] in UNORDERED)
    remedy = "Merge rare levels or classes, or leave out groups."
    size = max([max(DEGREES) + 1, *unordered]) * n_scores
    check_limit(size, MAX_COVARIANCE, "rows in a covariance matrix", remedy)
    check_limit(n_blocks * n_scores**2, MAX_ARRAY, "covariances of y in its blocks", remedy)
