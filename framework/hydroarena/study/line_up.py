"""Decides which models compete on a task, and with which settings and transforms."""

from dataclasses import replace
from typing import Any

from hydroarena.errors import InputError, explain, unknown
from hydroarena.evaluation.entry import Entry
from hydroarena.evaluation.hybrid import FEWEST_ERRORS
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History
from hydroarena.sdk.registry import DEFAULT_LINE_UP, ENSEMBLE, Registry
from hydroarena.sdk.settings import validated
from hydroarena.sdk.transform import Transform
from hydroarena.study.settings import Settings

_TRANSFORM, _TUNE = "transform", "tune"
_CHOICES = "[tune]"  # no argument can have this name


class LineUp:
    """Refuses unknown names and settings when it is made, before any data is looked at."""

    def __init__(self, settings: Settings, registry: Registry) -> None:
        self._settings, self._registry = settings, registry
        self._named = [_tidy(name) for name in settings.models] or [DEFAULT_LINE_UP]
        for name in self._named:
            if name not in (ENSEMBLE, DEFAULT_LINE_UP):
                self._parts(name)
        self._transforms_named(settings.transform)
        self._tables = {
            _tidy(name): self._checked(_tidy(name), table) for name, table in settings.model.items()
        }

    def entries(self, task: Task) -> list[Entry]:
        """Baselines first, and each entry after those that it builds on."""
        models, training = self._registry.models, task.training
        suitable = [name for name in models if self._suits(name, training)]
        names = [name for name in suitable if models[name].baseline]
        for name in self._named:
            names += self._default(task, suitable) if name == DEFAULT_LINE_UP else [name]
        pairs = [name for name in dict.fromkeys(names) if "+" in name]
        singles = [name.partition("+")[0] for name in names if name != ENSEMBLE]
        for name in singles:
            if name not in suitable:
                raise InputError(
                    f"{task.series}, {task.target}: the model {name} does not suit this kind of "
                    "record. Leave it out of --models."
                )
        entries = [self._single(name, task) for name in dict.fromkeys(singles)]
        variants = [
            replace(entry, name=f"{entry.name}@{stratum}", stratum=stratum, months=months)
            for stratum, months in task.strata.items()
            for entry in entries
            if entry.model is not None and entry.model.stratifiable
        ]
        entries += [self._hybrid(name, task, entries) for name in pairs]
        if ENSEMBLE in names:
            entries.append(Entry(ENSEMBLE, parents=tuple(entry.name for entry in entries)))
        return entries + variants

    def _default(self, task: Task, suitable: list[str]) -> list[str]:
        errors = task.history.mask[task.split.warm_up.start : task.split.held_out.start].sum()
        pairs = [
            pair
            for pair in map(_tidy, self._registry.hybrids)
            if errors >= FEWEST_ERRORS and pair.count("+") == 1
            if all(part in suitable for part in pair.split("+"))
        ]
        return [*suitable, *pairs, ENSEMBLE]

    def _suits(self, name: str, history: History) -> bool:
        try:
            return bool(self._registry.models[name].suits(history.until(len(history) - 1)))
        except Exception:
            return True  # its own job will fail and say why, if the fault matters

    def _single(self, name: str, task: Task) -> Entry:
        table = self._tables.get(name, {})
        entry = self._entry(name, name, table)
        if entry.transforms:
            usable = tuple(t for t in entry.transforms if not _objection(t, task.training))
            if not usable and (_TRANSFORM in table or not self._registry.models[name].transform):
                raise InputError(
                    f"{task.series}, {task.target}: "
                    f"{_objection(entry.transforms[0], task.training)}. Choose another transform."
                )
            return replace(entry, transforms=usable or entry.transforms)
        worthy = [t for t in self._registry.transforms.values() if _worthy(t, task.training)]
        return replace(entry, transforms=tuple(worthy))

    def _hybrid(self, name: str, task: Task, singles: list[Entry]) -> Entry:
        first, second = self._parts(name)
        if not self._suits(second, History.of(task.training.target, task.training.inputs)):
            raise InputError(f"{second} cannot forecast another model's errors. Drop {name}.")
        inherited = {k: v for k, v in self._tables.get(second, {}).items() if k != _TRANSFORM}
        entry = self._entry(name, second, inherited | self._tables.get(name, {}))
        parent = next(single for single in singles if single.name == first)
        return replace(
            entry,
            transforms=entry.transforms or tuple(self._registry.transforms.values()),
            parents=(first,),
            parent_transforms=parent.transforms,
        )

    def _entry(self, name: str, model_name: str, table: dict[str, Any]) -> Entry:
        """The entry with the transforms that were asked for, if any were."""
        model = self._registry.models[model_name]
        # The study's transform is meant for the record, not for a hybrid's errors.
        asked = self._settings.transform if name == model_name else []
        asked = table.get(_TRANSFORM) or ([model.transform] if model.transform else asked)
        fixed = {key: value for key, value in table.items() if key not in (_TRANSFORM, _CHOICES)}
        return Entry(name, model, self._transforms_named(asked), fixed, table.get(_CHOICES, {}))

    def _transforms_named(self, names: list[str]) -> tuple[type[Transform], ...]:
        transforms = self._registry.transforms
        for name in names:
            if name not in transforms:
                raise unknown("transform", str(name), transforms)
        return tuple(transforms[name] for name in dict.fromkeys(names))

    def _parts(self, name: str) -> list[str]:
        parts = name.split("+")
        if len(parts) > 2 or ENSEMBLE in parts:
            raise InputError(f'"{name}": a hybrid joins two single models, as in sarima+orelm.')
        for part in parts:
            if part not in self._registry.models:
                raise unknown("model", part, [*self._registry.models, ENSEMBLE])
        return parts

    def _checked(self, name: str, table: dict[str, Any]) -> dict[str, Any]:
        if name == ENSEMBLE:
            raise InputError(f"The {ENSEMBLE} has no settings. Remove [model.{ENSEMBLE}].")
        model = self._registry.models[self._parts(name)[-1]]
        checked: dict[str, Any] = {}
        for key, value in table.items():
            if key == _TRANSFORM:
                checked[key] = [str(v) for v in value] if isinstance(value, list) else [str(value)]
                self._transforms_named(checked[key])
            elif key == _TUNE and isinstance(value, dict):
                if not all(isinstance(values, list) and values for values in value.values()):
                    raise InputError(f"Each key of [model.{name}.{_TUNE}] needs a list of values.")
                checked[_CHOICES] = {
                    _key(k): [validated(model, _key(k), v) for v in values]
                    for k, values in value.items()
                }
            else:
                checked[_key(key)] = validated(model, _key(key), value)
        return checked


def _tidy(name: str) -> str:
    return "+".join(part.strip() for part in name.split("+"))


def _key(name: str) -> str:
    return name.replace("-", "_")


def _worthy(transform: type[Transform], training: History) -> bool:
    try:
        return bool(transform.worth_trying(training))
    except Exception:
        return False


def _objection(transform: type[Transform], training: History) -> str:
    """Why the transform does not apply to the training period; empty if it does."""
    try:
        transform().fit(training.until(len(training) - 1))
    except Exception as error:
        return explain(error).removeprefix("ValueError: ") or "the transform failed"
    return ""
