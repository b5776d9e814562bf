"""Calling a transformer with the blocks and the weights that it wants.

A routing request decides. Without one, a method gets what its signature names.
"""

import inspect
from typing import Any

from sklearn import config_context
from sklearn.base import TransformerMixin
from sklearn.frozen import FrozenEstimator
from sklearn.utils.metadata_routing import WARN, MetadataRouter, get_routing_for_object

from ._base import ScoreTransformer, takes

Metadata = dict[str, Any]  # "groups" and "sample_weight", where there are any


def components(transformer: Any) -> list[Any]:
    """The transformer and all that are nested in it."""
    nested = transformer.get_params().values() if hasattr(transformer, "get_params") else ()
    return [transformer, *nested]


def _is_router(transformer: Any) -> bool:
    return isinstance(get_routing_for_object(transformer), MetadataRouter)


def _consumers(transformer: Any) -> list[Any]:
    """The estimators in it that do the fitting. Frozen ones are the user's own, and stay out."""
    parts = [p for p in components(transformer) if hasattr(p, "fit") and not isinstance(p, type)]
    frozen = {id(p) for f in parts if isinstance(f, FrozenEstimator) for p in (f, f.estimator)}
    return [part for part in parts if id(part) not in frozen and not _is_router(part)]


def _requests(consumer: Any, method: str) -> dict[str, bool | str]:
    """The requests that have been set. Where ``transform`` has none, a refusal in ``fit`` holds."""
    routing = get_routing_for_object(consumer)
    refused = {name: False for name, wish in routing.fit.requests.items() if wish is False}
    own = getattr(routing, method).requests
    return refused | {name: wish for name, wish in own.items() if wish not in (None, WARN)}


def _parameter(consumer: Any, method: str, name: str) -> str | None:
    """The parameter by which ``fit`` or ``transform`` gets this metadata, if it wants it."""
    requests = _requests(consumer, method)
    for parameter, wish in requests.items():
        if wish == name or (wish is True and parameter == name):
            return parameter
    # An open **kwargs may swallow what it gets, so it counts only for what has no substitute.
    hands_on = name == "groups" and (
        isinstance(consumer, ScoreTransformer)
        or any(getattr(part, "within_groups", False) for part in components(consumer))
    )
    wanted = name not in requests and takes(getattr(consumer, method, None), name, kwargs=hands_on)
    return name if wanted else None


def _arguments(transformer: Any, method: str, metadata: Metadata) -> Metadata:
    """What to pass to ``fit``, ``transform`` or ``fit_transform``."""
    if not metadata:
        return {}
    function, routing = getattr(transformer, method), get_routing_for_object(transformer)
    stages = ("fit", "transform") if method == "fit_transform" else (method,)
    if isinstance(routing, MetadataRouter):
        routed = routing.consumes(method, metadata) | routing.consumes(stages[0], metadata)
        return {
            name: value
            for name, value in metadata.items()
            if name in routed or takes(function, name)
        }
    found = {
        _parameter(transformer, stage, name): metadata[name]
        for stage in stages
        for name in metadata
    }
    return {
        name: value for name, value in found.items() if name and takes(function, name, kwargs=True)
    }


def _request_nested(router: Any, metadata: Metadata) -> None:
    """Turn what the parts of a ColumnTransformer or the like want into requests."""
    for consumer in _consumers(router):
        request = get_routing_for_object(consumer)
        for name in metadata:
            can_take = takes(getattr(consumer, "fit_transform", consumer.fit), name, kwargs=True)
            for method in ("fit", "transform"):
                wishes = getattr(request, method)
                wanted = can_take and _parameter(consumer, method, name) == name
                if wishes.requests.get(name) in (None, WARN) and (
                    wanted or name in wishes.requests
                ):
                    wishes.add_request(param=name, alias=wanted)
        consumer._metadata_request = request


def _call(transformer: Any, method: str, metadata: Metadata, *data: Any) -> Any:
    arguments = _arguments(transformer, method, metadata)
    routed = bool(arguments) and _is_router(transformer)
    with config_context(enable_metadata_routing=routed or None):
        return getattr(transformer, method)(*data, **arguments)


def transform(transformer: Any, data: Any, metadata: Metadata) -> Any:
    return _call(transformer, "transform", metadata, data)


def fit_transform(transformer: Any, data: Any, metadata: Metadata) -> Any:
    """Fit to the data and score them. A router's parts are given requests, so pass a clone."""
    if metadata and _is_router(transformer):
        _request_nested(transformer, metadata)
    # The mixin's fit_transform would keep the metadata from transform.
    generic = getattr(type(transformer), "fit_transform", None) is TransformerMixin.fit_transform
    method = "fit_transform" if hasattr(transformer, "fit_transform") and not generic else "fit"
    y = inspect.signature(getattr(transformer, method)).parameters.get("y")
    needs_y = y is not None and y.default is y.empty
    output = _call(transformer, method, metadata, data, *[None] * needs_y)
    return transform(transformer, data, metadata) if method == "fit" else output


def weight_requests(transformer: Any) -> set[bool]:
    """Holds True if a part of the transformer asks for the weights, and False if one declines."""
    return {
        _parameter(consumer, "fit", "sample_weight") is not None
        for consumer in _consumers(transformer)
        for parameter, wish in _requests(consumer, "fit").items()
        if "sample_weight" in (parameter, wish)
    }


def takes_weights(transformer: Any) -> bool:
    """Whether the weights would reach all of the transformer that learns from the rows."""
    if not _is_router(transformer):
        method = "fit_transform" if hasattr(transformer, "fit_transform") else "fit"
        in_fit = _parameter(transformer, "fit", "sample_weight") is not None
        return in_fit and bool(_arguments(transformer, method, {"sample_weight": None}))
    return takes(transformer.fit, "sample_weight") or all(
        takes_weights(part) and (isinstance(part, ScoreTransformer) or weight_requests(part))
        for part in _consumers(transformer)
    )
