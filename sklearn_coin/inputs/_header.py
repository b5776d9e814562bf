"""Column labels that are not all strings, which scikit-learn does not take for feature names.

It refuses a mixture of strings and other labels outright. We take it, and check it on later use.
"""

from collections.abc import Sequence
from typing import Any

from ..exceptions import InputWarning
from ..utils._warn import warn
from ._containers import column_labels, is_from
from ._labels import preview


def _labels_of(X: Any) -> Sequence[Any]:
    """Return the labels of the columns, as a range if they only count them."""
    if is_from("xarray", X, "DataArray"):
        labels = list(X.indexes.get(X.dims[1], ())) if X.ndim == 2 else []
    else:
        labels = column_labels(X) or []
    counts = all(type(label) is int and label == j for j, label in enumerate(labels))
    return range(len(labels)) if counts else labels


def _n_strings(labels: Sequence[Any]) -> int:
    return sum(isinstance(label, str) for label in labels)


def record_header(model: Any, X: Any) -> None:
    """Keep the labels of X, unless they are feature names."""
    labels = _labels_of(X)
    vars(model).pop("_header_", None)
    if _n_strings(labels) < len(labels):
        model._header_ = labels


def check_header(model: Any, X: Any) -> None:
    """Compare the labels of X with those in ``fit``, where scikit-learn would not."""
    known = getattr(model, "_header_", getattr(model, "feature_names_in_", ()))
    if len(known) == 0:
        return
    given = _labels_of(X)
    n_strings = _n_strings(known), _n_strings(given)
    if isinstance(given, range) or len(given) != len(known) or min(n_strings) == len(known):
        return
    old, new = list(map(str, known)), list(map(str, given))
    if old == new:
        return
    found = f"X has the columns {preview(list(given))}, but fit had {preview(list(known))}."
    by_position = "Columns are taken by position. If that is meant, pass an array"
    if sorted(old) == sorted(new):
        remedy = "put them in the order that they had in fit."
        if any(n_strings):
            raise ValueError(f"{found} The feature names should match: {remedy}")
        warn(f"{found} {by_position}; if not, {remedy}", InputWarning)
    elif all(0 < count < len(known) for count in n_strings):
        warn(f"{found} {by_position}, or give them the labels that they had in fit.", InputWarning)
