"""The three trees."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..distributions._seeds import generator
from ..inputs._reading import default_names
from ..reporting._summary import Summary
from ..reporting._trees import tree_summary
from ..screening.response._response import Arguments
from ..utils._declare import all_or_nothing, estimator, fitted_property
from ..utils._typing import Array
from ..utils._warn import held_warnings, warn
from ._base import TreeModel
from ._importances import split_importances
from ._nodes import LEAF, Tree, depths, paths_to
from ._rules import conditions
from ._targets import Classifier, Regressor, SurvivalModel


class SingleTree(TreeModel):
    _attribute_docs = """
    nodes_ : DataFrame
        One row for each node, the root first. A split has its ``feature``, the ``rule`` that sends
        rows to its ``left`` child and not its ``right`` one, and its ``pvalue``, plain and
        adjusted. Every node has its ``depth``, its ``size`` and its ``prediction``, and the
        ``condition`` that leads to it.
    tree_ : dict of str to ndarray
        The arrays behind these.
    feature_importances_ : ndarray of shape (n_features,)
        Each column's share in what the splits explain in the training rows: the Gini impurity,
        the variance of each output, or that of the martingale residuals. They add up to 1, unless
        there is no split.
    """

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Grow the tree.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            Numbers and factors, with or without gaps.
        y : array-like of shape (n_samples,)
        groups : array-like of shape (n_samples,), default=None
            Blocks. Rows are compared only within them, and predictions take no account of them.
        sample_weight : array-like of shape (n_samples,), default=None
            Whole numbers are frequencies: a weight of 3 is the row three times. Of any other
            weights only the ratios matter, and each row counts once.
        """
        with all_or_nothing(self):
            data, grower = self._prepare(X, Arguments(y, groups, sample_weight))
            seed = generator(self.random_state).integers(2**63) if grower.rules.shuffles else 0
            with held_warnings() as held:
                self.tree_ = grower.grow(data.weights, int(seed))
            for doubt in dict.fromkeys(held):
                warn(*doubt)
        return self

    def _trees(self) -> Sequence[Tree]:
        return [self.tree_]

    def _mean_targets(self, X: Any) -> Array:
        leaves = self.apply(X)
        return np.asarray(self.tree_["values"][leaves])

    def apply(self, X: Any) -> Array:
        """Return the leaf that each row falls in, as its number in ``nodes_``."""
        return self._leaves(X)[:, 0]

    def decision_path(self, X: Any) -> Any:
        """Mark the nodes on the way of each row.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows to send down the tree.

        Returns
        -------
        indicator : CSR matrix of shape (n_samples, n_nodes)
            It is a sparse array if scikit-learn's setting ``sparse_interface`` asks for one.
        """
        return paths_to(self.apply(X), self.tree_["nodes"])

    def get_depth(self) -> int:
        """Return the most splits on the way to a leaf."""
        check_is_fitted(self)
        return int(depths(self.tree_["nodes"]).max())

    def get_n_leaves(self) -> int:
        """Return the number of leaves."""
        check_is_fitted(self)
        return (len(self.tree_["nodes"]) + 1) // 2

    def _node_means(self) -> Array:
        """Return the means whose differences between nodes count as explained."""
        return self.tree_["values"]

    @fitted_property
    def feature_importances_(self) -> Array:
        check_is_fitted(self)
        return split_importances(self.tree_["nodes"], self._node_means(), self.n_features_in_)

    @fitted_property
    def nodes_(self) -> pd.DataFrame:
        check_is_fitted(self)
        nodes = self.tree_["nodes"]
        names = getattr(self, "feature_names_in_", default_names("X", self.n_features_in_))
        is_leaf, (left, right) = nodes["feature"] == LEAF, nodes["children"].T.astype(int)
        schema = getattr(self, "_schema_", None)  # which release 1.2 did not store
        leading = conditions(self.tree_, names, self.feature_kinds_, self.feature_levels_, schema)
        logs = [np.where(is_leaf, np.nan, nodes[name]) for name in ("log_pvalue", "log_adjusted")]
        predictions = self._from_targets(self.tree_["values"])
        columns = {
            "feature": np.where(is_leaf, np.array(None), names[nodes["feature"]]),
            "rule": np.where(is_leaf, np.array(None), leading[left]),
            "pvalue": np.exp(logs[0]),
            "adjusted_pvalue": np.exp(logs[1]),
            "size": nodes["size"],
            "prediction": predictions if predictions.ndim == 1 else list(predictions),
            "condition": leading,
            "depth": depths(nodes),
            "left": pd.arrays.IntegerArray(left, is_leaf),
            "right": pd.arrays.IntegerArray(right, is_leaf),
            "log_adjusted_pvalue": logs[1],
        }
        return pd.DataFrame(columns).rename_axis("node")

    def summary(self) -> Summary:
        """Report the rules, in the names and the levels of X, with what each leaf predicts.

        Returns
        -------
        summary : Summary
            A string that also renders as a table in notebooks.
        """
        nodes, parameters = self.nodes_, self.get_params(deep=False)
        return tree_summary(
            nodes, self._in_words(self.tree_["values"]), parameters, self._degrees[0]
        )


@estimator
class ConditionalTreeClassifier(SingleTree, Classifier):
    """A conditional inference tree for classes (Hothorn, Hornik and Zeileis 2006).

    Each node tests every column against y, and cuts the most significant one where its two sides
    differ most. So no column is favoured for having many values, and there is no pruning: on noise,
    the root is split in at most ``alpha`` of all data sets.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_coin import ConditionalTreeClassifier
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> ConditionalTreeClassifier().fit(X, y).nodes_.rule[0]
    'petal length (cm) <= 2.4'
    """


@estimator
class ConditionalTreeRegressor(SingleTree, Regressor):
    """A conditional inference tree for one or several numbers.

    It grows as a :class:`ConditionalTreeClassifier` does, and predicts the means of its leaves.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_coin import ConditionalTreeRegressor
    >>> dose = np.arange(30.0)[:, None]
    >>> tree = ConditionalTreeRegressor().fit(dose, abs(dose[:, 0] - 15) > 7)
    >>> tree.predict([[2], [12], [28]])
    array([1., 0., 1.])
    """

    def _node_means(self) -> Array:
        """Return each output in its standard deviations, so that its unit does not matter."""
        y, means = self.y_.to_numpy()[self.tree_["rows"]], self.tree_["values"]
        varies = y.min(axis=0) < y.max(axis=0)
        sizes = np.abs(y[:, varies]).max(axis=0)  # which keep the squares in range
        y, means = y[:, varies] / sizes, means[:, varies] / sizes
        variances = np.average((y - means[0]) ** 2, axis=0, weights=self.tree_["weights"])
        return np.asarray(means / np.sqrt(variances))


@estimator
class ConditionalSurvivalTree(SingleTree, SurvivalModel):
    """A conditional inference tree for right-censored times.

    It grows as a :class:`ConditionalTreeClassifier` does, by logrank tests. y comes from
    :func:`make_survival`, or is an array of scikit-survival's.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_coin import ConditionalSurvivalTree, make_survival
    >>> treated = np.arange(40)[:, None] >= 20
    >>> y = make_survival(time=np.arange(1, 41), event=[1] * 40)
    >>> tree = ConditionalSurvivalTree().fit(treated, y)
    >>> tree.predict_survival_function([[False], [True]], times=[10, 30]).round(2)
    time  10.0  30.0
    0      0.5   0.0
    1      1.0   0.5
    """

    def _node_means(self) -> Array:
        """Return the mean martingale residuals: the events less those expected."""
        observed, expected = self.tree_["values"].T
        return np.asarray(observed - expected)[:, None]
