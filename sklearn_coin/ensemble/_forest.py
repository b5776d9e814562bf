"""The three forests."""

from collections.abc import Sequence
from functools import partial
from inspect import signature
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from scipy import sparse
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils._param_validation import Interval, RealNotInt
from sklearn.utils.validation import check_is_fitted

from ..distributions._seeds import draw_entropy
from ..exceptions import InputWarning
from ..fitting._parameters import WithJobs
from ..inputs import make_survival
from ..screening.response._response import Arguments
from ..screening.sources._slab import TILE, in_tiles
from ..tree import ConditionalSurvivalTree, ConditionalTreeClassifier, ConditionalTreeRegressor
from ..tree._base import TreeModel
from ..tree._grower import find_leaves
from ..tree._nodes import Tree, paths_to
from ..tree._reading import Training
from ..tree._survival import concordance
from ..tree._targets import Classifier, Regressor, SurvivalModel
from ..utils._declare import all_or_nothing, estimator, fitted_property, parameter, with_default
from ..utils._parallel import run_chunks
from ..utils._typing import Array
from ..utils._warn import Held, warn
from ._bagging import Bagging, standardized
from ._subsamples import SHARE, Subsamples, order_by_content

_NEGLIGIBLE = 1e-12  # as a share of the variance
_SPLIT_SHARE = 0.05  # of the weight, which can raise an out-of-bag accuracy by as much
_SPLIT_ROWS = (
    "Whole numbers as sample_weight count repeated rows, so a row can be in a tree's sample and in "
    "its out-of-bag sample at once. That is right for counts of separate observations. For class "
    "or sampling weights it makes the out-of-bag score and the importances far too good: pass "
    "clusters=np.arange(len(y)), which draws rows whole."
)
_LEAST_ROWS = 500  # that repay a call for each tree, or another worker


def _mean_of_leaves(trees: Sequence[Tree], matrix: Any, parts: list[Array], part: int) -> Array:
    rows, totals = parts[part], []
    width = matrix.size / matrix.shape[0]  # of a sparse matrix, only what it stores
    for tile in in_tiles(rows, max(int(TILE / max(width, 1)), _LEAST_ROWS)):
        totals.append(np.zeros((len(tile), trees[0]["values"].shape[1])))
        for tree in trees:
            totals[-1] += tree["values"].take(find_leaves(tree, matrix, tile), axis=0)
    return np.concatenate(totals) / len(trees)


def _not_negative(importances: Array) -> Array:
    """Return them with tiny numbers in place of negative ones, which would tie if they were 0."""
    negative = importances < 0
    ranks = np.unique(importances[negative], return_inverse=True)[1] + 1
    importances[negative] = _NEGLIGIBLE * ranks / (len(ranks) + 1)
    return importances


@estimator
class Forest(TreeModel, WithJobs):
    n_estimators: int = parameter(
        default=100,
        accepts=[Interval(Integral, 1, None, closed="left")],
        kind="int",
        doc="The number of trees.",
        kw_only=False,
    )
    alpha: float = with_default(TreeModel, "alpha", 1.0)
    correction: str = with_default(TreeModel, "correction", "unadjusted")
    distribution: str = with_default(TreeModel, "distribution", "asymptotic")
    min_samples_split: float = with_default(TreeModel, "min_samples_split", 2)
    min_samples_leaf: float = with_default(TreeModel, "min_samples_leaf", 1)
    min_prob: float = with_default(TreeModel, "min_prob", 0.0)
    max_features: Any = with_default(TreeModel, "max_features", "auto")
    max_samples: Any = parameter(
        default=SHARE,
        accepts=[
            Interval(Integral, 1, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="right"),
            None,
        ],
        kind="int or float",
        doc="""
        The number or the share of the observations, or of the clusters, that each tree draws
        without replacement. None is the default, as many as a bootstrap sample holds.
        """,
    )
    oob_score: Any = parameter(
        default=False,
        accepts=["boolean", callable],
        kind="bool or callable",
        doc="""
        Whether to predict each training row by the trees that did not see it. A function
        ``metric(y_true, y_pred)`` takes the place of ``score``. It gets the ``sample_weight`` too,
        if there are weights and it has that parameter.
        """,
    )
    verbose: int = parameter(
        default=0, accepts=["verbose"], kind="int", doc="If positive, show the progress of ``fit``."
    )

    _attribute_docs = """
    estimators_ : list
        The fitted trees.
    feature_importances_ : ndarray of shape (n_features,)
        The share of the variance of y's scores that each column's splits explain in the rows that a
        tree did not see. It is about 0 for noise, whatever its values or levels, and never less.
        Estimates under 0 keep their order, as numbers under 1e-12.
    estimators_samples_ : list of ndarray
        For each tree, the positions in X of the rows that it drew.
    oob_score_ : float
        With ``oob_score``, the ``score`` of the out-of-bag predictions.
    """

    _tree_class: ClassVar[type[TreeModel]]
    _doubtful_importances = None
    _degrees = (1, 2), (1 / 2, 1 / 2)

    def fit(
        self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Grow the trees. The arguments are those of :meth:`ConditionalTreeClassifier.fit`, and:

        Parameters
        ----------
        clusters : array-like of shape (n_samples,), default=None
            Labels of rows that belong together, such as those of one subject. They are drawn or
            left out together, so that the out-of-bag results hold for new clusters.
        """
        with all_or_nothing(self):
            data, grower = self._prepare(X, Arguments(y, groups, sample_weight, None, clusters))
            order = order_by_content(grower.columns, grower.targets)
            subsamples = Subsamples.of(data.weights, order, data.info.clusters, self.max_samples)
            if self.oob_score and not subsamples.leaves_out:
                raise ValueError("oob_score needs rows that a tree leaves out. Lower max_samples.")
            scores, entropy = standardized(grower, data.weights), draw_entropy(self.random_state)
            task = Bagging(grower, data.matrix, subsamples, scores, entropy)
            self._gather(task, data)
        return self

    def _gather(self, task: Bagging, data: Training) -> None:
        """In the order of the trees, so that no sum depends on the workers."""
        fitted = {name: value for name, value in vars(self).items() if name.endswith("_")}
        names = self._tree_class().get_params().keys() - {"random_state"}
        sums, counts = np.zeros(task.grower.targets.shape), np.zeros(len(data.rows))
        importances = np.zeros(self.n_features_in_)
        trees: list[Any] = []
        doubts: Held = []
        for member in run_chunks(
            task, range(self.n_estimators), self.n_jobs, self.verbose, "trees"
        ):
            trees.append(self._tree_class(**{name: getattr(self, name) for name in names}))
            trees[-1].__dict__.update(fitted, tree_=member.tree, _degrees=self._degrees)
            importances, doubts = importances + member.importances, doubts + member.doubts
            if self.oob_score:
                sums[member.rows] += member.weights[:, None] * member.tree["values"][member.leaves]
                counts[member.rows] += member.weights
        self.estimators_ = trees
        splits_rows = task.subsamples.split_share > _SPLIT_SHARE
        importances, self._doubtful_importances = _not_negative(importances / len(trees)), None
        if task.subsamples.leaves_out and splits_rows:  # the warning waits until they are read
            self._doubtful_importances = importances
        elif task.subsamples.leaves_out:
            self.feature_importances_ = importances
        if self.oob_score and splits_rows:
            doubts.append((_SPLIT_ROWS, InputWarning))
        for doubt in dict.fromkeys(doubts):
            warn(*doubt)
        if self.oob_score:
            self._score_out_of_bag(sums, counts, task.grower.targets, data)

    def _score_out_of_bag(self, sums: Array, counts: Array, targets: Array, data: Training) -> None:
        if not (left_out := counts > 0).all():
            warn(
                f"Every tree saw {np.count_nonzero(~left_out)} of the rows, so these have no "
                "out-of-bag prediction, and are not scored. Grow more trees."
            )
        means = sums[left_out] / counts[left_out, None]
        weights = data.weights[left_out]
        if callable(self.oob_score):
            self.oob_score_ = self._own_score(means, left_out, weights)
        else:
            self.oob_score_ = float(self._score_means(means, targets[left_out], left_out, weights))
        is_classifier = isinstance(self, Classifier)
        found = means if is_classifier else self._from_targets(means)
        predictions = np.full((data.source.n_rows, *found.shape[1:]), np.nan)
        predictions[data.rows[left_out]] = found
        setattr(self, "oob_decision_function_" if is_classifier else "oob_prediction_", predictions)

    def _own_score(self, means: Array, rows: Array, weights: Array) -> Any:
        """Return the user's metric on some of the training rows."""
        weighs = np.any(weights != 1) and "sample_weight" in signature(self.oob_score).parameters
        options = {"sample_weight": weights} if weighs else {}
        return self.oob_score(
            self._true_values(self.y_[rows]), self._from_targets(means), **options
        )

    def _true_values(self, y: pd.DataFrame) -> Any:
        """Return some rows of ``y_`` as a metric takes them."""
        return np.asarray(y.iloc[:, 0] if y.shape[1] == 1 else y)

    def _score_means(self, means: Array, targets: Array, rows: Array, weights: Array) -> Any:
        """``score`` on some of the training rows."""
        raise NotImplementedError

    @fitted_property
    def feature_importances_(self) -> Array:
        check_is_fitted(self)
        if self._doubtful_importances is None:
            raise AttributeError(
                "feature_importances_ need rows that a tree leaves out. Lower max_samples."
            )
        warn(_SPLIT_ROWS, InputWarning)
        return self._doubtful_importances

    @fitted_property
    def estimators_samples_(self) -> list[Array]:
        check_is_fitted(self)
        return [np.sort(self.y_.index.to_numpy()[tree["rows"]]) for tree in self._trees()]

    def _shuffles(self, n_columns: int) -> bool:
        return True

    def _trees(self) -> Sequence[Tree]:
        return [estimator.tree_ for estimator in self.estimators_]

    def _mean_targets(self, X: Any) -> Array:
        matrix = self._read(X)
        n_parts = min(effective_n_jobs(self.n_jobs), 1 + matrix.shape[0] // _LEAST_ROWS)
        parts = np.array_split(np.arange(matrix.shape[0], dtype=np.uint32), n_parts)
        task = partial(_mean_of_leaves, self._trees(), matrix, parts)
        return np.concatenate(list(run_chunks(task, range(n_parts), self.n_jobs)))

    def apply(self, X: Any) -> Array:
        """Return the leaf that each row falls in, with a column for each tree."""
        return self._leaves(X)

    def decision_path(self, X: Any) -> tuple[Any, Array]:
        """Mark the nodes that each row passes in each tree.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        indicator : sparse matrix of shape (n_samples, n_nodes)
            The trees' paths side by side, in CSR format.
        n_nodes_ptr : ndarray of shape (n_estimators + 1,)
            Tree k has the columns from ``n_nodes_ptr[k]`` up to ``n_nodes_ptr[k + 1]``.
        """
        pairs = zip(self._leaves(X).T, self._trees(), strict=True)
        paths = [paths_to(leaves, tree["nodes"]) for leaves, tree in pairs]
        return sparse.hstack(paths, format="csr"), np.cumsum([0, *(p.shape[1] for p in paths)])


@estimator
class ConditionalForestClassifier(Forest, Classifier):
    """A forest of :class:`ConditionalTreeClassifier` (Strobl et al. 2007).

    Each tree grows on a subsample, and tests a random few of the columns in each node. By default
    no p-value stops it, and under ``shape="any"`` it takes polynomials up to the degree 2.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_coin import ConditionalForestClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> ConditionalForestClassifier(oob_score=True, random_state=0).fit(X, y).oob_score_ > 0.93
    True
    """

    _attribute_docs = """
    oob_decision_function_ : ndarray of shape (n_samples, n_classes)
        With ``oob_score``, the out-of-bag probabilities.
    """
    _tree_class = ConditionalTreeClassifier

    def _score_means(self, means: Array, targets: Array, rows: Array, weights: Array) -> Any:
        return accuracy_score(targets.argmax(axis=1), means.argmax(axis=1), sample_weight=weights)


@estimator
class ConditionalForestRegressor(Forest, Regressor):
    """A forest of :class:`ConditionalTreeRegressor`.

    It grows as a :class:`ConditionalForestClassifier` does.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from sklearn_coin import ConditionalForestRegressor
    >>> X, y = make_friedman1(n_samples=500, random_state=0)
    >>> forest = ConditionalForestRegressor(random_state=0).fit(X, y)
    >>> (forest.feature_importances_ > 0.015).nonzero()
    (array([0, 1, 2, 3, 4]),)
    """

    max_features: Any = with_default(TreeModel, "max_features", 0.5)

    _attribute_docs = """
    oob_prediction_ : ndarray of shape (n_samples,) or (n_samples, n_outputs)
        With ``oob_score``, the out-of-bag predictions.
    """
    _tree_class = ConditionalTreeRegressor

    def _score_means(self, means: Array, targets: Array, rows: Array, weights: Array) -> Any:
        return r2_score(targets, means, sample_weight=weights)


@estimator
class ConditionalSurvivalForest(Forest, SurvivalModel):
    """A forest of :class:`ConditionalSurvivalTree`.

    It grows as a :class:`ConditionalForestClassifier` does. It stores the rows of each leaf, and
    pools these when it predicts a curve.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_coin import ConditionalSurvivalForest, make_survival
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 4))
    >>> y = make_survival(time=rng.exponential(np.exp(X[:, 0])), event=rng.random(300) < 0.8)
    >>> ConditionalSurvivalForest(oob_score=True, random_state=0).fit(X, y).oob_score_ > 0.65
    True
    """

    min_samples_leaf: float = with_default(TreeModel, "min_samples_leaf", 10)
    max_features: Any = with_default(TreeModel, "max_features", "sqrt")

    _attribute_docs = """
    oob_prediction_ : ndarray of shape (n_samples,)
        With ``oob_score``, the out-of-bag risk scores.
    """
    _tree_class = ConditionalSurvivalTree

    def _true_values(self, y: pd.DataFrame) -> Any:
        return make_survival(time=y["time"].to_numpy(), event=y["event"].to_numpy())

    def _score_means(self, means: Array, targets: Array, rows: Array, weights: Array) -> Any:
        times, events = (self.y_[name].to_numpy()[rows] for name in ("time", "event"))
        return concordance(times, events, self._from_targets(means), weights)
