"""Decides which models compete on a task, and with which settings and transforms."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hydroarena.errors import InputError, explain, unknown
from hydroarena.evaluation.contest.hybrid import FEWEST_ERRORS
from hydroarena.evaluation.contestant import Contestant, Ensemble, Hybrid, Single
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.task import WHOLE_YEAR, Task
from hydroarena.notes import coded
from hydroarena.sdk.decomposer import SEPARATOR
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History, with_values
from hydroarena.sdk.registry import DEFAULT_LINE_UP, ENSEMBLE, OWN_DISTRIBUTION, Registry
from hydroarena.sdk.season_forecaster import SeasonForecaster
from hydroarena.sdk.settings import validated
from hydroarena.sdk.transform import Transform
from hydroarena.study.settings import Settings

_TRANSFORM, _TUNE = "transform", "tune"
_CHOICES = "[tune]"  # no argument can have this name
_ENSEMBLE, _DEFAULT = ModelId(ENSEMBLE), ModelId(DEFAULT_LINE_UP)


class LineUp:
    """Chooses the models to compare on each task.

    It refuses unknown names and settings when it is created, before any data is looked at.
    """

    def __init__(self, settings: Settings, registry: Registry) -> None:
        self._settings, self._registry = settings, registry
        named = settings.models or [DEFAULT_LINE_UP]
        self._named = [self._known(name) for name in named if name not in settings.external]
        self._transforms_named(settings.transform)
        # A suite offers every model to every task.
        self._few_models = bool(settings.season) and not settings.skip_unsuited
        self.notes: list[str] = []
        tables = {self._known(name): table for name, table in settings.model.items()}
        self._tables = {id_: self._checked(id_, table) for id_, table in tables.items()}

    def contestants(self, task: Task, notes: Sequence[str] = ()) -> list[Contestant]:
        """List a task's models: baselines first, and each model after those that it builds on.

        The task's `notes` may say why a model that was asked for does not suit it.
        """
        # A fit to some months cannot forecast the windows that reach beyond them.
        models, strata, task = self._registry.models, {} if task.window else task.strata, task.steps
        named = (part for id_ in self._named for part in (id_.base, id_.model) if part)
        models = models | {name: self._registry.model(name) for name in named if SEPARATOR in name}
        suitable = [name for name in models if self._suits(name, task.training)]
        ids = [ModelId(name) for name in suitable if models[name].baseline]
        if self._few_models:
            ids = [id_ for id_ in ids if self._forecasts_seasons(id_.model)]
        for id_ in self._named:
            ids += self._default(task, suitable) if id_ == _DEFAULT else [id_]
        if self._settings.skip_unsuited:
            fitting = {None, ENSEMBLE, *suitable}
            ids = [id_ for id_ in ids if {id_.base, id_.model} <= fitting]
        singles = dict.fromkeys(id_.base or id_.model for id_ in ids if id_ != _ENSEMBLE)
        for name in singles:
            if name not in suitable:
                raise InputError(
                    f"{task.series}, {task.target}: the model {name} does not suit this kind of "
                    f"record. {_remedy(models[name], notes)}"
                )
        alone = [self._single(ModelId(name), task) for name in singles]
        variants = [
            replace(single, id=replace(single.id, stratum=stratum), months=months)
            for stratum, months in strata.items()
            for single in alone
            if single.model.stratifiable
        ]
        entered: list[Contestant] = [*alone]
        entered += [self._hybrid(id_, task, alone) for id_ in dict.fromkeys(ids) if id_.base]
        if _ENSEMBLE in ids:
            parents = tuple(contestant.name for contestant in entered)
            priors = _season_priors(alone) if self._settings.season else self._priors(entered)
            entered.append(Ensemble(id=_ENSEMBLE, parents=parents, priors=priors))
        return [*entered, *variants]

    def _default(self, task: Task, suitable: list[str]) -> list[ModelId]:
        suitable = [name for name in suitable if not self._registry.model(name).on_request]
        if self._few_models:
            return [*map(ModelId, filter(self._forecasts_seasons, suitable)), _ENSEMBLE]
        errors = task.history.mask[task.split.warm_up.start : task.split.held_out.start].sum()
        pairs = map(ModelId.parse, self._registry.hybrids) if errors >= FEWEST_ERRORS else ()
        hybrids = [pair for pair in pairs if pair.base in suitable and pair.model in suitable]
        return [*map(ModelId, suitable), *hybrids, _ENSEMBLE]

    def _forecasts_seasons(self, name: str) -> bool:
        """Say whether a model joins a season's comparison by default.

        Most built-in models lose their skill within a month or two, and are slow to refit.
        """
        return not self._built_in(name) or self._registry.model(name).long_range

    def _built_in(self, name: str) -> bool:
        return self._registry.sources.get(("models", name)) == OWN_DISTRIBUTION

    def _priors(self, members: list[Contestant]) -> dict[str, float]:
        """Collect the members' prior weights in the ensemble. A hybrid has its lesser part's."""

        def prior(name: str) -> float:
            # An older plugin may have a `prior_weight` of its own, with another meaning.
            return self._registry.model(name).prior_weight if self._built_in(name) else 1.0

        return {c.name: min(prior(c.id.base or c.id.model), prior(c.id.model)) for c in members}

    def _suits(self, name: str, history: History) -> bool:
        try:
            past = history.until(len(history) - 1, ahead=0)
            return bool(self._registry.model(name).suits(past))
        except Exception:
            return True  # its own job will fail and say why, if the fault matters

    def _single(self, id_: ModelId, task: Task) -> Single:
        table = self._tables.get(id_, {})
        single = self._contestant(id_, table)
        if not single.transforms:
            worthy = [t for t in self._registry.transforms.values() if _worthy(t, task.training)]
            return replace(single, transforms=tuple(worthy))
        usable = tuple(t for t in single.transforms if not _objection(t, task.training))
        if not usable and not self._registry.model(id_.model).transform:
            cause = _objection(single.transforms[0], task.training)
            raise InputError(f"{task.series}, {task.target}: {cause}. Choose another transform.")
        return replace(single, transforms=usable or single.transforms)

    def _hybrid(self, id_: ModelId, task: Task, singles: list[Single]) -> Hybrid:
        for name in (id_.base, id_.model) if self._settings.season else ():
            if issubclass(self._registry.model(str(name)), SeasonForecaster):
                raise InputError(
                    f"{name} forecasts no single months, as a hybrid must. Drop {id_}."
                )
        like_errors = replace(task.training, balance=None, index=None, basin=None)
        if self._built_in(id_.model):  # a plugin is asked about the record, as it always was
            values = like_errors.values
            like_errors = with_values(like_errors, values - values[like_errors.mask].mean())
        if not self._suits(id_.model, like_errors):
            raise InputError(f"{id_.model} cannot forecast another model's errors. Drop {id_}.")
        table = self._tables.get(ModelId(id_.model), {})
        inherited = {key: value for key, value in table.items() if key != _TRANSFORM}
        hybrid = self._contestant(id_, inherited | self._tables.get(id_, {}))
        base = next(single for single in singles if single.name == id_.base)
        transforms = hybrid.transforms or tuple(self._registry.transforms.values())
        hybrid = replace(hybrid, transforms=transforms, parents=(base.name,))
        return Hybrid(**vars(hybrid), parent_transforms=base.transforms)

    def _contestant(self, id_: ModelId, table: dict[str, Any]) -> Single:
        """Build a model's entry, with its fixed settings and any transforms that were asked for."""
        model = self._registry.model(id_.model)
        # The study's transform is meant for the record, not for a hybrid's errors.
        asked = [] if id_.base else self._settings.transform
        if not asked and model.default_transform:
            asked = [model.default_transform]
        asked = [model.transform] if model.transform else table.get(_TRANSFORM) or asked
        fixed = {key: value for key, value in table.items() if key not in (_TRANSFORM, _CHOICES)}
        transforms, choices = self._transforms_named(asked), table.get(_CHOICES, {})
        return Single(id=id_, model=model, transforms=transforms, fixed=fixed, choices=choices)

    def _transforms_named(self, names: list[str]) -> tuple[type[Transform], ...]:
        transforms = self._registry.transforms
        for name in names:
            if name not in transforms:
                raise unknown("transform", str(name), transforms)
        return tuple(transforms[name] for name in dict.fromkeys(names))

    def _known(self, name: str) -> ModelId:
        id_ = ModelId.parse(name)
        if id_ in (_ENSEMBLE, _DEFAULT):
            return id_
        if id_.stratum != WHOLE_YEAR:
            raise InputError(f'Name "{id_.model}" alone: --strata adds variants such as "{name}".')
        if ENSEMBLE in (id_.base, id_.model) or ModelId.parse(id_.base or "").base:
            raise InputError(f'"{name}": a hybrid joins two single models, as in sarima+orelm.')
        for part in (id_.base, id_.model):
            if part is not None:
                self._registry.model(part)
        return id_

    def _checked(self, id_: ModelId, table: dict[str, Any]) -> dict[str, Any]:
        if id_ in (_ENSEMBLE, _DEFAULT):
            raise InputError(f"The {id_} has no settings. Remove [model.{id_}].")
        model = self._registry.model(id_.model)
        checked: dict[str, Any] = {}
        for key, value in table.items():
            if key == _TRANSFORM:
                checked[key] = [str(v) for v in value] if isinstance(value, list) else [str(value)]
                self._transforms_named(checked[key])
                if model.transform and checked[key] != [model.transform]:
                    self.notes.append(
                        f'{id_.model} works only under the transform "{model.transform}", so the '
                        f"one in [model.{id_}] is not used."
                    )
            elif key == _TUNE and isinstance(value, dict):
                if not all(isinstance(values, list) and values for values in value.values()):
                    raise InputError(f"Each key of [model.{id_}.{_TUNE}] needs a list of values.")
                checked[_CHOICES] = {
                    _key(k): [validated(model, _key(k), v) for v in values]
                    for k, values in value.items()
                }
            else:
                checked[_key(key)] = validated(model, _key(key), value)
        return checked


def _season_priors(singles: list[Single]) -> dict[str, float]:
    """Collect the direct models' prior weights in a season's ensemble."""
    priors = {
        c.name: c.model.prior_weight for c in singles if issubclass(c.model, SeasonForecaster)
    }
    for name, weight in priors.items():
        if not (isinstance(weight, int | float) and 0 < weight < math.inf):
            raise InputError(f"The prior_weight of {name} is {weight!r}. Give a number above 0.")
    return priors


def _remedy(model: type[Forecaster], notes: Sequence[str]) -> str:
    if not model.needs:
        return "Leave it out of --models."
    causes = coded(notes, "no-runoff-models")
    return " ".join([f"It needs {model.needs}.", *causes])


def _key(name: str) -> str:
    return name.replace("-", "_")


def _worthy(transform: type[Transform], training: History) -> bool:
    try:
        return bool(transform.worth_trying(training))
    except Exception:
        return False


def _objection(transform: type[Transform], training: History) -> str:
    """Say why a transform does not apply to the training period. Return "" if it does."""
    try:
        transform().fit(training.until(len(training) - 1))
    except Exception as error:
        return explain(error).removeprefix("ValueError: ") or "the transform failed"
    return ""
