"""Store the estimators given to `compare` as JSON, so that their folder can forecast alone.

An estimator is stored as its class's name and its arguments. Only the classes of installed
libraries that have an adapter are stored, and only such are made again.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hydroarena.sdk.adapter import Adapter, adapted, is_adapted, libraries_of, owners
from hydroarena.sdk.decomposer import SEPARATOR
from hydroarena.sdk.registry import CALLER, Registry, is_installed
from hydroarena.sdk.search_spaces import is_storable

_Adapters = list[type[Adapter]]


def adapted_models(models: Iterable[Any], registry: Registry) -> dict[str, dict[str, Any]]:
    """Build the manifest's entry for each adapted model: its `libraries`, and any `estimator`."""
    entries: dict[str, dict[str, Any]] = {}
    models = {registry.models[model.name.partition(SEPARATOR)[0]] for model in models}
    for model in sorted(filter(libraries_of, models), key=lambda model: model.name):
        entry = entries[model.name] = {"libraries": libraries_of(model)}
        if is_adapted(model) and registry.sources["models", model.name] == CALLER:
            adapters = list(registry.adapters.values())
            with suppress(Exception):  # it holds a function, or a class of the user's own
                if owners(model.kind, adapters)[0] is model.__base__:
                    entry["estimator"] = _call(model.kind, model.arguments, adapters)
    return entries


def restore(entries: Mapping[str, Mapping[str, Any]], registry: Registry) -> None:
    """Add the stored estimators that the registry lacks, where their library is installed."""
    adapters = list(registry.adapters.values())
    for name, entry in entries.items():
        if "estimator" in entry and name not in registry.models:
            with suppress(Exception):  # a forecast that needs it will say that it is missing
                estimator = _decoded(entry["estimator"], adapters)
                registry.add("models", adapted(estimator, adapters, name), CALLER)


def _call(kind: type, arguments: Mapping[str, Any], adapters: _Adapters) -> dict[str, Any]:
    encoded = {name: _encoded(value, adapters) for name, value in arguments.items()}
    return {"class": _path(kind, adapters), "arguments": encoded}


def _encoded(value: Any, adapters: _Adapters) -> Any:
    if isinstance(value, Enum):
        return {"class": _path(type(value), adapters), "member": value.name}
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, list):
        return [_encoded(item, adapters) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encoded(list(value), adapters)}
    if isinstance(value, np.ndarray):
        return {"array": _encoded(value.tolist(), adapters)}
    if isinstance(value, dict):
        return {"dict": _encoded([list(pair) for pair in value.items()], adapters)}
    if is_storable(value):
        return value
    if isinstance(value, float):
        return {"float": str(value)}
    return _call(type(value), owners(type(value), adapters)[0].arguments_of(value), adapters)


def _decoded(value: Any, adapters: _Adapters) -> Any:
    match value:
        case list():
            return [_decoded(item, adapters) for item in value]
        case {"class": path, "member": member}:
            return _class(path, adapters)[member]
        case {"class": path, "arguments": arguments}:
            given = {name: _decoded(item, adapters) for name, item in arguments.items()}
            return _class(path, adapters)(**given)
        case dict():
            ((tag, content),) = value.items()
            make: Any = {"tuple": tuple, "array": np.array, "dict": dict, "float": float}[tag]
            return make(_decoded(content, adapters))
    return value


def _path(kind: type, adapters: _Adapters) -> str:
    path = f"{kind.__module__}:{kind.__qualname__}"
    if _class(path, adapters) is not kind:
        raise LookupError(path)
    return path


def _class(path: str, adapters: _Adapters) -> Any:
    module, _, name = path.partition(":")
    package = find_spec(module.partition(".")[0])
    if "__main__" in module or not is_installed(Path(getattr(package, "origin", None) or "")):
        raise LookupError(path)
    kind = getattr(import_module(module), name)
    if not owners(kind, adapters):
        raise LookupError(path)
    return kind
