"""Estimators declared as data: each parameter's default, constraint and text stand once."""

import copy
import dataclasses
import inspect
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar, dataclass_transform

from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import StrOptions, validate_parameter_constraints

T = TypeVar("T")

# These follow an estimator's own parameters, in this order.
_COMMON = (
    "alternative",
    "distribution",
    "n_resamples",
    "exact_algorithm",
    "nan_policy",
    "n_jobs",
    "random_state",
    "verbose",
)


def parameter(
    *,
    default: Any = dataclasses.MISSING,
    accepts: Any,
    doc: str,
    kind: str = "",
    kw_only: bool = True,
) -> Any:
    """Declare a constructor parameter.

    ``accepts`` is a list of scikit-learn constraints, described to users by ``kind``, or a tuple
    of the permitted strings.
    """
    if isinstance(accepts, tuple):
        kind, accepts = "{" + ", ".join(map(repr, accepts)) + "}", [StrOptions(set(accepts))]
    if default is not dataclasses.MISSING:
        kind = f"{kind}, default={default!r}"
    metadata = {"accepts": accepts, "kind": kind.replace("'", '"'), "doc": inspect.cleandoc(doc)}
    return dataclasses.field(default=default, kw_only=kw_only, metadata=metadata)


def with_default(owner: Any, name: str, default: Any) -> Any:
    """Declare a parameter of a base class again, with another default."""
    declared = owner._declared[name].metadata
    kind = declared["kind"].rpartition(", default=")[0]
    return parameter(default=default, accepts=declared["accepts"], doc=declared["doc"], kind=kind)


def _position(field: dataclasses.Field[Any]) -> tuple[bool, int]:
    return bool(field.kw_only), _COMMON.index(field.name) if field.name in _COMMON else -1


def _docstring(cls: type, fields: list[dataclasses.Field[Any]]) -> str:
    """Insert the Parameters and Attributes sections ahead of the class's own sections."""
    parameters = [
        f"{field.name} : {field.metadata['kind']}\n{textwrap.indent(field.metadata['doc'], '    ')}"
        for field in fields
    ]
    attributes = [
        inspect.cleandoc(vars(base)["_attribute_docs"])
        for base in cls.__mro__[::-1]
        if "_attribute_docs" in vars(base)
    ]
    sections = "".join(
        f"\n\n{title}\n{'-' * len(title)}\n" + "\n".join(entries)
        for title, entries in (("Parameters", parameters), ("Attributes", attributes))
        if entries
    )
    text, mark, examples = inspect.cleandoc(cls.__doc__ or "").partition("\n\nExamples\n")
    return f"{text}{sections}{mark}{examples}\n"


_sorted_names: Any = lru_cache(maxsize=256)(BaseEstimator._get_param_names.__func__)


def _parameter_names(cls: type) -> list[str]:
    return list(_sorted_names(cls))


def _replaced(model: Any, /, **changes: Any) -> Any:
    """Serve ``copy.replace``, with an unfitted estimator that has these parameters changed."""
    return type(model)(**model.get_params(deep=False) | changes)


def is_plain(value: Any) -> bool:
    """Whether a parameter's value is one that nobody can change in place."""
    return value is None or type(value) in (str, bool, int, float)


def _validate(cls: Any, name: str, value: Any) -> None:
    validate_parameter_constraints(cls._parameter_constraints, {name: value}, cls.__name__)


_validate_once: Any = lru_cache(maxsize=1024, typed=True)(_validate)


def _validate_changed(model: Any) -> None:
    """Check the parameters that differ from their declared defaults."""
    cls = type(model)
    for name, value in model.get_params(deep=False).items():
        if value is not model._defaults.get(name, dataclasses.MISSING):
            (_validate_once if is_plain(value) else _validate)(cls, name, value)


def _collect_fields(cls: Any) -> dict[str, dataclasses.Field[Any]]:
    """Return the inherited parameters and the class's own, whose defaults become attributes."""
    fields: dict[str, dataclasses.Field[Any]] = {}
    for base in cls.__mro__[:0:-1]:
        fields |= getattr(base, "_declared", {})
    for name, annotation in inspect.get_annotations(cls).items():
        if isinstance(field := vars(cls).get(name), dataclasses.Field):
            field.name, field.type, fields[name] = name, annotation, field
            if field.default is dataclasses.MISSING:
                delattr(cls, name)
            else:  # a model that was stored before it had this parameter finds it here
                setattr(cls, name, field.default)
    return fields


def _storing_init(cls: type, fields: list[dataclasses.Field[Any]]) -> Any:
    """Borrow the ``__init__`` of a dataclass with these fields.

    An estimator must not be a dataclass itself. Dask, pandas and polars take a dataclass for the
    sum of its fields, and so would drop all that was fitted, or take one fitted model for another.
    """
    columns = [(field.name, field.type, copy.copy(field)) for field in fields]
    init = vars(dataclasses.make_dataclass(cls.__name__, columns, repr=False, eq=False))["__init__"]
    init.__module__, init.__qualname__ = cls.__module__, f"{cls.__qualname__}.__init__"
    return init


@dataclass_transform(eq_default=False, kw_only_default=True, field_specifiers=(parameter,))
def estimator(cls: type[T]) -> type[T]:
    """Give a class the storing ``__init__``, constraints and docs of all its parameters."""
    cls._declared = declared = _collect_fields(cls)  # type: ignore[attr-defined]
    fields = sorted(declared.values(), key=_position)
    cls.__init__ = _storing_init(cls, list(declared.values()))  # type: ignore[method-assign]
    cls._parameter_constraints = {field.name: field.metadata["accepts"] for field in fields}  # type: ignore[attr-defined]
    cls._defaults = {field.name: field.default for field in fields}  # type: ignore[attr-defined]
    # scikit-learn's own versions of these two take a fifth of a small fit.
    cls._validate_params = _validate_changed  # type: ignore[attr-defined]
    cls._get_param_names = classmethod(_parameter_names)  # type: ignore[attr-defined]
    cls.__replace__ = _replaced  # type: ignore[attr-defined]
    arguments = inspect.signature(cls.__init__).parameters
    ordered = [arguments[name] for name in ("self", *(field.name for field in fields))]
    cls.__init__.__signature__ = inspect.Signature(ordered)
    cls.__doc__ = _docstring(cls, fields)
    return cls


@contextmanager
def all_or_nothing(model: Any) -> Iterator[None]:
    """Start a fit afresh, and put the previous state back if it fails or is interrupted."""
    state = vars(model)
    before = dict(state)
    try:
        for name in before:
            if name.endswith("_") and not name.startswith("_"):
                del state[name]
        model._validate_params()
        yield
    except BaseException:
        state.clear()
        state.update(before)
        raise


class fitted_property(property):
    """A fitted attribute that is computed on use, unless a subclass's ``fit`` has set its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is not None and self._name in vars(model):
            return vars(model)[self._name]
        return super().__get__(model, owner)

    def __set__(self, model: Any, value: Any) -> None:
        vars(model)[self._name] = value
