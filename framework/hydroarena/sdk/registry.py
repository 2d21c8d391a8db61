"""Find plugins and collect their models, metrics and readers. A broken one is named and skipped."""

from __future__ import annotations

import hashlib
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import pluggy

from hydroarena.errors import InputError, explain, unknown
from hydroarena.sdk import hooks
from hydroarena.sdk.adapter import Adapter, adapted, is_adapted
from hydroarena.sdk.decomposer import SEPARATOR, Decomposer, decomposed
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.metric import Metric
from hydroarena.sdk.reader import Reader
from hydroarena.sdk.search_spaces import Space
from hydroarena.sdk.transform import Transform

ENSEMBLE = "ensemble"
DEFAULT_LINE_UP = "default"
OWN_DISTRIBUTION = "hydroarena"
CALLER = "the caller"

_NAME = re.compile(r"\w[\w.-]*")
_KINDS: dict[str, type] = {
    "models": Forecaster,
    "transforms": Transform,
    "metrics": Metric,
    "readers": Reader,
    "decomposers": Decomposer,
}
# The harness gives these names a meaning of its own, as a model or as a column of results.
_RESERVED = {
    "models": {ENSEMBLE, DEFAULT_LINE_UP},
    "metrics": {
        *("series", "target", "stratum", "model", "horizon", "period", "status", "rank", "chosen"),
        *("n", "skill", "skill_low", "skill_high", "p_vs_baseline", "in_mcs", "baseline", "note"),
        *("p_alone", "p_harvey", "crpss", "beats_baseline", "top_set", "p_typical"),
        *("typical_gain", "typical_low", "typical_high", "leaky_inputs"),
    },
}
# Built-in names that an earlier release left free. A plugin that uses one keeps it.
_ONCE_FREE = {"crps", "pbias", "log_nse", "kge2012", "gr4j", "gr2m"}
_ONCE_FREE |= {"auto-arima", "auto-ets", "auto-theta", "lstm", "chronos-2"}
_ONCE_FREE |= {"hidroweb", "fews-pi", "root-par", "fourth-root"}
_ONCE_FREE |= {"svr", "knn", "gp", "pcr", "z-score", "index-regression", "fhv", "flv"}


@dataclass
class Registry:
    """Everything that the plugins offer, by name."""

    models: dict[str, type[Forecaster]] = field(default_factory=dict)
    transforms: dict[str, type[Transform]] = field(default_factory=dict)
    metrics: dict[str, Metric] = field(default_factory=dict)
    readers: dict[str, type[Reader]] = field(default_factory=dict)
    decomposers: dict[str, type[Decomposer]] = field(default_factory=dict)
    adapters: dict[str, type[Adapter]] = field(default_factory=dict)
    """The adapters, by library. A later plugin's adapter replaces an earlier one."""
    hybrids: list[str] = field(default_factory=list)
    sources: dict[tuple[str, str], str] = field(default_factory=dict)
    """Where each (kind, name) came from: a distribution's name, or a file's."""
    versions: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """Messages for the user on each plugin or item that was skipped or replaced."""
    references: dict[str, str] = field(default_factory=dict)
    """BibTeX entries, by the name of a model or another method."""
    broken: list[str] = field(default_factory=list)
    """The plugin files that could not be loaded."""
    _decomposed: dict[tuple[type, type], type[Forecaster]] = field(default_factory=dict)

    def model(self, name: str) -> type[Forecaster]:
        """Return the model of this name, which may add a decomposition, as in "mlp:wavelet"."""
        plain, separator, method = name.partition(SEPARATOR)
        if plain not in self.models:
            for library, adapter in self.adapters.items():
                if plain in adapter.brings:
                    raise InputError(f"{plain} needs its library: pip install {library}")
            raise self._unknown("model", plain, [*self.models, ENSEMBLE])
        if not separator:
            return self.models[plain]
        if method not in self.decomposers:
            raise self._unknown("decomposition", method, self.decomposers)
        pair = self.models[plain], self.decomposers[method]
        if pair not in self._decomposed:
            self._decomposed[pair] = decomposed(*pair)
        return self._decomposed[pair]

    def _unknown(self, kind: str, name: str, known: Iterable[str]) -> InputError:
        if self.broken:
            return InputError(f'There is no {kind} "{name}". Mend the error in {self.broken[0]}.')
        return unknown(kind, name, known)

    def add(self, kind: str, item: Any, source: str) -> None:
        """Register one model, transform, metric or reader. Raise InputError if it is unusable."""
        base = _KINDS[kind]
        if base is Metric and not isinstance(item, Metric):
            raise InputError(f"{item!r} is not a hydroarena.Metric.")
        if base is not Metric and not (isinstance(item, type) and issubclass(item, base)):
            raise InputError(f"{item!r} is not a subclass of hydroarena.{base.__name__}.")
        name = getattr(item, "name", None)
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"{getattr(item, '__name__', name)} needs a name made of letters, digits, "
                f'"-", "_" and ".", such as name = "my-{kind[:-1]}".'
            )
        taken = getattr(self, kind)
        if taken.get(name) is item:
            return
        owner = self.sources.get((kind, name), OWN_DISTRIBUTION)
        if name in taken and name in _ONCE_FREE and owner == OWN_DISTRIBUTION:
            self.problems.append(f'The {kind[:-1]} "{name}" of {source} replaces the built-in one.')
            self.references.pop(name, None)
            self.hybrids = [pair for pair in self.hybrids if not pair.startswith(f"{name}+")]
        elif name in taken or name in _RESERVED.get(kind, ()):
            raise InputError(f'The {kind[:-1]} name "{name}" is in use by {owner}. Rename it.')
        taken[name] = item
        self.sources[kind, name] = source

    def as_model(self, item: Any) -> type[Forecaster]:
        """Return a Forecaster class unchanged, or adapt an estimator under a free name."""
        if isinstance(item, type) and issubclass(item, Forecaster):
            return item
        name = type(item).__name__
        names = (f"{name}-{number}" if number > 1 else name for number in count(1))
        return adapted(item, self.adapters.values(), next(n for n in names if n not in self.models))

    def adopt(self, item: Any) -> type[Forecaster]:
        """Register the caller's class or estimator, so that its code is sent to the workers."""
        model: Any = self.as_model(item)
        installed = model in self.models.values()
        self.add("models", model, CALLER)
        for code in (model.kind, model.space, model.__base__) if is_adapted(model) else (model,):
            name = getattr(code, "__module__", "")
            module = sys.modules.get(name)
            file = Path(getattr(module, "__file__", None) or "")
            plugged_in = installed or code in self.adapters.values()
            if not (plugged_in or module is None or is_installed(file)):
                cloudpickle.register_pickle_by_value(module)
        return model


def adapt(estimator: Any, name: str | None = None, space: Space | None = None) -> type[Forecaster]:
    """Make a model from a scikit-learn regressor, or a statsforecast, sktime or darts model.

    Args:
        estimator: The unfitted estimator.
        name: The model's name. Default: that of the estimator's class.
        space: The parameters to tune. Either a dict of lists of choices, (low, high) ranges and
            (low, high, "log") ranges, or a function from an Optuna trial to a dict.

    Returns:
        A model class, to pass to `compare` or to return from `hydroarena_models`.

    Examples:
        >>> from sklearn.linear_model import Ridge
        >>> adapt(Ridge(), "ridge", {"alpha": (0.01, 100.0, "log")}).name
        'ridge'
    """
    # Only the adapters are gathered, since the caller may be a plugin that is being loaded.
    registry = Registry()
    for _, point in _entry_points():
        with suppress(Exception, SystemExit):  # `load_registry` names a broken plugin
            _gather_adapters(registry, _manager(point.load()))
    model = adapted(estimator, registry.adapters.values(), name, space)
    registry.add("models", model, CALLER)  # which checks the name
    return model


def is_installed(file: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(file.parts))


def load_registry(files: Sequence[Path] = ()) -> Registry:
    """Load the installed plugins, then these plugin files. Built-in names cannot be taken over."""
    registry = Registry()
    for source, point in _entry_points():
        try:
            _gather(registry, point.load(), source)
            registry.versions[source] = getattr(point.dist, "version", "")
        except (Exception, SystemExit) as error:
            registry.problems.append(
                f'Skipped the plugin "{point.name}" of {source}: {explain(error)}'
            )
    for path in dict.fromkeys(files):
        if not path.is_file():
            raise InputError(f"{path}: there is no such plugin file. Check the path.")
        try:
            _gather(registry, _import_file(path), path.name)
        except (Exception, SystemExit) as error:
            registry.problems.append(f"Skipped the plugin {path.name}: {explain(error)}")
            registry.broken.append(path.name)
    # The baselines first, so that they win ties and head every list.
    registry.models = dict(sorted(registry.models.items(), key=lambda item: not item[1].baseline))
    # A plugin keeps the files that it read before a built-in reader knew their format.
    registry.readers = dict(
        sorted(
            registry.readers.items(),
            key=lambda item: (
                item[0] in _ONCE_FREE and registry.sources["readers", item[0]] == OWN_DISTRIBUTION
            ),
        )
    )
    return registry


def _entry_points() -> list[tuple[str, EntryPoint]]:
    """List the plugins' entry points with their distributions' names, Hydroarena's own first."""
    points = [(getattr(p.dist, "name", p.name), p) for p in entry_points(group="hydroarena")]
    return sorted(points, key=lambda pair: (pair[0] != OWN_DISTRIBUTION, pair[0], pair[1].name))


def _manager(plugin: object) -> pluggy.PluginManager:
    # A manager for each plugin, because pluggy abandons a hook call at the first one that raises.
    manager = pluggy.PluginManager("hydroarena")
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    return manager


def _gather_adapters(registry: Registry, manager: pluggy.PluginManager) -> None:
    for adapter in _call(manager, "adapters"):
        is_adapter = isinstance(adapter, type) and issubclass(adapter, Adapter)
        if not (is_adapter and hasattr(adapter, "library") and hasattr(adapter, "package")):
            raise InputError(f"{adapter!r} is not a hydroarena.Adapter with a library and package.")
        registry.adapters[adapter.library] = adapter


def _gather(registry: Registry, plugin: object, source: str) -> None:
    manager = _manager(plugin)
    _gather_adapters(registry, manager)
    offers = {kind: _call(manager, kind) for kind in [*_KINDS, "hybrids"]}
    hooked = {caller.name for caller in manager.get_hookcallers(plugin) or ()}
    if hooked <= {"hydroarena_references"}:
        offers["models"] = list(_defined_in(plugin, Forecaster))
        offers["decomposers"] = list(_defined_in(plugin, Decomposer))
        if not (hooked or offers["models"] or offers["decomposers"]):
            raise InputError("it has neither a @hookimpl function nor a named Forecaster class.")
    hybrids = [str(pair) for pair in offers.pop("hybrids")]
    for kind, items in offers.items():
        for item in items:
            try:
                registry.add(kind, registry.as_model(item) if kind == "models" else item, source)
            except InputError as error:
                registry.problems.append(f"Skipped a {kind[:-1]} of {source}: {error}")
    registry.hybrids += hybrids
    for references in manager.hook.hydroarena_references():
        registry.references |= {str(name): str(text) for name, text in dict(references).items()}


def _call(manager: pluggy.PluginManager, kind: str) -> list[Any]:
    answers = getattr(manager.hook, f"hydroarena_{kind}")()
    if any(isinstance(answer, str) or not isinstance(answer, Iterable) for answer in answers):
        raise InputError(f"hydroarena_{kind} must return a list.")
    return [item for answer in answers for item in answer]


def _defined_in(module: object, base: type) -> Iterable[type]:
    for item in vars(module).values():
        if not (isinstance(item, type) and issubclass(item, base)):
            continue
        is_own = item.__module__ == getattr(module, "__name__", "")
        if is_adapted(item) or (is_own and hasattr(item, "name")):
            yield item


def _import_file(path: Path) -> ModuleType:
    """Import a plugin file so that workers get its classes by value, without the file."""
    path = path.resolve()
    digest = hashlib.sha256(bytes(path)).hexdigest()[:8]
    module = ModuleType(f"hydroarena_file_{re.sub(r'[^0-9A-Za-z]', '_', path.stem)}_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules that lie beside it
    # Compiled from the text each time: cached bytecode misses an edit made within a second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    cloudpickle.register_pickle_by_value(module)
    return module
