"""How a logged model gets its classes back: from an installed package, or else from a pickle."""

import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

import cloudpickle

from hydroarena.sdk.registry import Registry


@dataclass(frozen=True)
class Origins:
    """The package requirement or the pickle of each plugin class, by (kind, name)."""

    requirements: dict[tuple[str, str], str] = field(default_factory=dict)
    pickles: dict[tuple[str, str], bytes] = field(default_factory=dict)


def origins_of(registry: Registry) -> Origins:
    origins = Origins()
    for kind in ("models", "transforms", "decomposers"):
        for name, cls in getattr(registry, kind).items():
            source = registry.sources[kind, name]
            if source in registry.versions:
                origins.requirements[kind, name] = f"{source}=={registry.versions[source]}"
            else:
                with suppress(Exception):  # it could not reach a worker either, so its job failed
                    origins.pickles[kind, name] = _by_value(cls)
    return origins


def _by_value(cls: type) -> bytes:
    """Pickle a class together with the code that it takes from the user's own files."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as undo, suppress(Exception):  # a neighbour may hold what cannot be pickled
        for module in (m for m in _neighbours(cls) if m.__name__ not in registered):
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(cls)
    return cloudpickle.dumps(cls)


def _neighbours(cls: type) -> list[ModuleType]:
    """List the loaded modules that live in the class's folder or in the working folder."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    homes = {Path.cwd(), *([_import_root(cls.__module__, file)] if file else [])}
    homes = {home for home in homes if home.name not in ("site-packages", "dist-packages")}
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and str(vars(module).get("__file__")).endswith(".py")
        and name.partition(".")[0] not in ("hydroarena", "hydroarena_plugins")
        and _import_root(name, str(module.__file__)) in homes
    ]


def _import_root(module: str, file: str) -> Path:
    path = Path(file).absolute()
    depth = module.count(".") + (path.stem == "__init__")
    return path.parents[min(depth, len(path.parents) - 1)]
