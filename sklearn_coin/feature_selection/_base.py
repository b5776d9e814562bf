"""What the selectors share: how they read y and covariates, and ``transform``."""

from dataclasses import fields
from numbers import Integral
from typing import Any

from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin

from ..inputs._dataset import require_target
from ..inputs._features import restore_features, select_features
from ..inputs._header import record_header
from ..screening import Options
from ..screening._results import Results
from ..screening._screen import Screen
from ..screening.response._reading import TARGETS
from ..screening.response._response import Arguments
from ..utils._declare import parameter
from ..utils._warn import warn


class BaseSelector(SelectorMixin, BaseEstimator):
    k: Any
    nan_policy: str | None

    def _screen(self, X: Any, arguments: Arguments) -> tuple[Screen, Results]:
        """Test each column on its own, with those `Options` that are parameters of the selector."""
        require_target(arguments.y, type(self).__name__)
        names = [field.name for field in fields(Options) if hasattr(self, field.name)]
        screen = Screen(Options(**{name: getattr(self, name) for name in names}), X, arguments)
        self.n_features_in_ = len(screen.source.names)
        if screen.source.named:
            self.feature_names_in_ = screen.source.names
        record_header(self, X)
        results, n_tested = screen.run(), self.n_features_in_ - len(screen.kept)
        if self.k not in (None, "all") and self.k > n_tested:
            warn(
                f"k={self.k} exceeds the {n_tested} columns of X that are tested, so all are kept."
            )
        return screen, results

    def transform(self, X: Any) -> Any:
        """Keep the selected columns, in X's own kind of container.

        What is lazy stays so. The columns of a matrix on disk are loaded.
        """
        kept = self.get_support(indices=True)
        selection = select_features(self, X, kept)
        if len(kept) == 0:
            warn("No features were selected: either the data are too noisy or the test too strict.")
        return selection

    def inverse_transform(self, X: Any) -> Any:
        """Put zeros in place of the dropped columns. With text or dates the array holds objects."""
        if sparse.issparse(X):
            return super().inverse_transform(X)
        return restore_features(X, self.get_support())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = tags.input_tags.sparse = True
        of_test = getattr(getattr(self, "test", None), "nan_policy", "")
        tags.input_tags.allow_nan = (self.nan_policy or of_test) in ("omit", "indicator")
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def target_parameter() -> Any:
    return parameter(
        default="auto",
        accepts=TARGETS,
        doc="""
        How y is read. "auto" takes floats as numbers and integers as classes, unless these have
        over 20 values of which a quarter or more occur once. It warns where in doubt.
        """,
    )


def adjust_for_parameter() -> Any:
    return parameter(
        default=None,
        accepts=["array-like", str, Integral, None],
        kind="str, int or array-like",
        doc="""
        The names or positions of columns of X that are covariates. They are always kept, beyond
        any ``k``, and are not tested. The others are tested for what they add to these.
        """,
    )
