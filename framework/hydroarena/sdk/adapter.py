"""The base of an adapter, which makes a forecaster of another library's estimator."""

from __future__ import annotations

from collections.abc import Iterable
from copy import deepcopy
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from hydroarena.errors import InputError, explain, joined, unknown
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.search_spaces import Pinned, Space, checked, is_storable, sampled
from hydroarena.sdk.settings import settings_of

if TYPE_CHECKING:
    from optuna import Trial

    from hydroarena.sdk.history import History


class Adapter(Forecaster):
    """A subclass names its library, and writes `fit` and `predict` around `self.build()`.

    Each adapted model is a further subclass. It holds the estimator's class and arguments, not
    the estimator, so nothing of an earlier fit reaches a study or its cache key.
    """

    library: ClassVar[str]
    """The name that pip installs it by."""
    package: ClassVar[str]
    """The name that it is imported by."""
    takes: ClassVar[str] = "models"
    """What it adapts, as the word after the library's name."""
    brings: ClassVar[tuple[str, ...]] = ()
    """The models that its plugin offers by name once the library is installed."""

    kind: ClassVar[type]
    arguments: ClassVar[dict[str, Any]]
    space: ClassVar[Space] = {}
    _unseeded: ClassVar[list[str]] = []

    default_transform: ClassVar[str | None] = "none"

    @classmethod
    def recognizes(cls, estimator: Any) -> bool:
        """Asked only of objects whose class descends from one of the package's."""
        return True

    @classmethod
    def arguments_of(cls, estimator: Any) -> dict[str, Any]:
        """What the estimator's class takes to make an unfitted copy of it."""
        return dict(estimator.get_params(deep=False))

    @classmethod
    def parameters_of(cls, estimator: Any) -> dict[str, Any]:
        """What may be set or tuned. Any beyond the arguments are given to `set_params`."""
        nested = estimator.get_params() if hasattr(estimator, "get_params") else {}
        return nested | cls.arguments_of(estimator)

    @classmethod
    def around(
        cls, estimator: Any, name: str | None = None, space: Space | None = None
    ) -> type[Self]:
        """The model class for one estimator."""
        kind, own = type(estimator), settings_of(cls)
        name = kind.__name__ if name is None else name
        try:
            arguments = deepcopy(cls.arguments_of(estimator))
            parameters = cls.parameters_of(estimator)
        except Exception as error:
            raise InputError(f"{kind.__name__} cannot be copied. {explain(error)}") from None
        further = {k: v if is_storable(v) else None for k, v in parameters.items() if k not in own}
        members = {
            "__module__": cls.__module__,
            "__doc__": f"{kind.__name__}, through the adapter for {cls.library}.",
            "name": name,
            "kind": kind,
            "arguments": arguments,
            "further_settings": further,
            "space": checked(space, name, [*own, *further]),
            "_unseeded": [
                key
                for key, value in parameters.items()
                if key.rpartition("__")[2] == "random_state" and value is None
            ],
        }
        return type(kind.__name__, (cls,), members)

    def __init__(self, **settings: Any) -> None:
        for name in settings.keys() - settings_of(type(self)).keys():
            raise unknown(f"{self.name} parameter", name, settings_of(type(self)))
        given = self.further_settings
        self._changes = {
            # Study files and result folders have lists where an estimator may insist on a tuple.
            name: tuple(value) if type(value) is list and type(given[name]) is tuple else value
            for name, value in settings.items()
            if name in given
        }
        super().__init__(**{k: v for k, v in settings.items() if k not in given})

    @classmethod
    def prepare(cls) -> None:
        import_module(cls.package)

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        own = sampled(cls.space, cls.name, trial, history)
        return super().search_space(cast("Trial", Pinned(trial, own)), history) | own

    def build(self) -> Any:
        """A new, unfitted estimator with this model's settings.

        A `random_state` that was left at None gets the job's seed.
        """
        changes = dict.fromkeys(self._unseeded, self.seed % 2**32) | self._changes
        nested = {k: changes.pop(k) for k in list(changes) if k not in self.arguments}
        estimator = self.kind(**deepcopy(self.arguments | changes))
        return estimator.set_params(**nested) if nested else estimator

    def describe(self) -> dict[str, Any]:
        versions = [f"{library} {number}" for library, number in libraries_of(type(self)).items()]
        return {"Library": ", ".join(versions)} | super().describe()


def is_adapted(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Adapter) and hasattr(item, "kind")


def owners(kind: type, adapters: Iterable[type[Adapter]]) -> list[type[Adapter]]:
    """The adapters of the libraries that a class descends from, the nearest first."""
    packages = [base.__module__.partition(".")[0] for base in kind.__mro__]
    found = [adapter for adapter in adapters if adapter.package in packages]
    return sorted(found, key=lambda adapter: packages.index(adapter.package))


def adapted(
    estimator: Any,
    adapters: Iterable[type[Adapter]],
    name: str | None = None,
    space: Space | None = None,
) -> type[Adapter]:
    adapters = list(adapters)
    if isinstance(estimator, type) and owners(estimator, adapters):
        raise InputError(f"{estimator.__name__} is a class. Give a model: {estimator.__name__}().")
    for adapter in owners(type(estimator), adapters):
        if adapter.recognizes(estimator):
            return adapter.around(estimator, name, space)
    what = estimator if isinstance(estimator, type) else type(estimator)
    kinds = joined(f"{adapter.library} {adapter.takes}" for adapter in adapters)
    raise InputError(
        f"{what.__name__} is not a subclass of hydroarena.Forecaster, and cannot be adapted. "
        f"Hydroarena adapts {kinds}. For anything else, write a Forecaster or an Adapter."
    )


def libraries_of(model: type[Forecaster]) -> dict[str, str]:
    """The versions of the adapter's library, and of the estimator's own if that is another."""
    if not issubclass(model, Adapter):
        return {}
    names = [model.library]
    if is_adapted(model) and (top := model.kind.__module__.partition(".")[0]) != model.package:
        names.append(top)
    found = {}
    for name in names:
        try:
            found[name] = version(name)
        except PackageNotFoundError:  # the user's own module
            continue
    return found
