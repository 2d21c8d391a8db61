"""The base class for adapters, which turn another library's estimators into Hydroarena models."""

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
    """The base class for running another library's estimators as Hydroarena models.

    A subclass names its library, and implements `fit` and `predict` on the estimator that
    `self.build()` returns. Register it with the hook `hydroarena_adapters`.

    Each adapted model is a further subclass. It stores the estimator's class and arguments, and not
    the estimator, so that no earlier fit can affect a study or its cache key.

    Examples:
        >>> class MyLibrary(Adapter):
        ...     library, package = "my-library", "my_library"
        ...
        ...     def fit(self, history):
        ...         self.estimator = self.build().fit(history.values)
        ...
        ...     def predict(self, history, horizon):
        ...         return self.estimator.forecast(history.values, horizon)
    """

    library: ClassVar[str]
    """The library's name for pip, such as "scikit-learn"."""
    package: ClassVar[str]
    """The library's name in an import statement, such as "sklearn"."""
    takes: ClassVar[str] = "models"
    """What messages call the estimators, such as "regressors" in "scikit-learn regressors"."""
    brings: ClassVar[tuple[str, ...]] = ()
    """The names of the models that become available once the library is installed."""

    kind: ClassVar[type]
    arguments: ClassVar[dict[str, Any]]
    space: ClassVar[Space] = {}
    _unseeded: ClassVar[list[str]] = []

    default_transform: ClassVar[str | None] = "none"

    @classmethod
    def recognizes(cls, estimator: Any) -> bool:
        """Say whether this adapter can run an estimator. By default it accepts all.

        Args:
            estimator: An object whose class descends from one of the library's classes.
        """
        return True

    @classmethod
    def arguments_of(cls, estimator: Any) -> dict[str, Any]:
        """Return the constructor arguments that make an unfitted copy of an estimator.

        Args:
            estimator: The user's estimator. By default its `get_params` is called.
        """
        return dict(estimator.get_params(deep=False))

    @classmethod
    def parameters_of(cls, estimator: Any) -> dict[str, Any]:
        """Return the parameters that a user may set or tune, with their current values.

        Parameters that are not constructor arguments are applied with `set_params`.

        Args:
            estimator: The user's estimator.
        """
        nested = estimator.get_params() if hasattr(estimator, "get_params") else {}
        return nested | cls.arguments_of(estimator)

    @classmethod
    def around(
        cls, estimator: Any, name: str | None = None, space: Space | None = None
    ) -> type[Self]:
        """Create the model class for one estimator. `hydroarena.adapt` calls this.

        Args:
            estimator: The estimator whose class and arguments the model will use.
            name: The model's name. Default: the name of the estimator's class.
            space: The parameters to tune, as in `adapt`.

        Returns:
            A new subclass of this adapter.
        """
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
        """Import the library, so that the time limit does not count that."""
        import_module(cls.package)

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        """Draw one trial's settings from the `space` that was given to `adapt`.

        Args:
            trial: The Optuna trial to draw from.
            history: The training data of the first validation fold.
        """
        own = sampled(cls.space, cls.name, trial, history)
        return super().search_space(cast("Trial", Pinned(trial, own)), history) | own

    def build(self) -> Any:
        """Return a new, unfitted estimator with this model's settings.

        A `random_state` that was left at None gets the job's seed.
        """
        changes = dict.fromkeys(self._unseeded, self.seed % 2**32) | self._changes
        nested = {k: changes.pop(k) for k in list(changes) if k not in self.arguments}
        estimator = self.kind(**deepcopy(self.arguments | changes))
        return estimator.set_params(**nested) if nested else estimator

    def describe(self) -> dict[str, Any]:
        """Describe the fitted model for the report, starting with its library's version."""
        versions = [f"{library} {number}" for library, number in libraries_of(type(self)).items()]
        return {"Library": ", ".join(versions)} | super().describe()


def is_adapted(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Adapter) and hasattr(item, "kind")


def owners(kind: type, adapters: Iterable[type[Adapter]]) -> list[type[Adapter]]:
    """Return the adapters whose library a class descends from, the nearest ancestor first."""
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
    """Return the versions of the adapter's library and, if different, the estimator's."""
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
