"""Turn a suite and the models entered into each study's settings, checked before any job runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hydroarena.data.forecast_tables import ForecastTable, read_forecasts
from hydroarena.data.load import EXAMPLE, load
from hydroarena.errors import InputError, joined
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.task import Task
from hydroarena.sdk.registry import DEFAULT_LINE_UP, OWN_DISTRIBUTION, Registry, load_registry
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.planning.plan import Plan, TaskPlan, data_hash, side_digest
from hydroarena.study.settings import Settings
from hydroarena.study.suite.definition import Suite, SuiteStudy
from hydroarena.units import Measure

_HASH_DIGITS = 16


@dataclass(frozen=True)
class Programme:
    studies: dict[str, dict[str, Any]]
    """Each study's settings, by its name in the suite."""
    entrants: list[str]
    """The models that are not built in."""
    notes: list[str]
    tasks: list[tuple[str, Task]]
    """The suite's tasks, each with the full name of its study."""


def programme_of(
    suite: Suite, given: dict[str, Any], results: Path | None = None, ahead: int = 1
) -> Programme:
    """Prepare and check every study of a suite.

    `given` holds the command's settings. In its `models`, "default" means the suite's models.
    """
    asked = Settings.of(given)
    files = list(_plugin_files([*suite.plugins, *asked.plugin]))
    registry = _registry_with(files)
    loose = {file.name for file in files}
    offered = [name for name in registry.models if registry.sources["models", name] in loose]
    usual = [*(suite.models or [DEFAULT_LINE_UP]), *offered]
    named = asked.models or [DEFAULT_LINE_UP]
    models = [m for name in named for m in (usual if name == DEFAULT_LINE_UP else [name])]
    common = given | {"models": models, "plugin": files, "skip_unsuited": True}
    folder = results or Path("results", f"suite-{suite.name}")

    every_task: list[tuple[str, Task]] = []
    for path in asked.external.values():
        _require_task_names(read_forecasts(path, asked, registry.readers))
    studies, notes, entered, owners = {}, [], set[str](), dict[object, str]()
    for study in suite.studies:
        place = {"name": f"{suite.name}-{study.name}", "out": folder / study.name}
        studies[study.name] = study.settings | common | place
        try:
            settings = Settings.of(studies[study.name])
            tasks = _tasks(settings, registry, ahead)
            notes += _hash_notes(study, tasks)
            for planned in tasks:
                _require_new(planned, settings, study.name, owners)
        except InputError as error:
            raise InputError(f"{suite.file}: [study.{study.name}]: {error}") from None
        entered |= {contestant.name for planned in tasks for contestant in planned.contestants}
        every_task += [(str(settings.name), planned.task) for planned in tasks]

    for name in asked.external.keys() - entered:
        raise InputError(
            f"{asked.external[name]} has no forecast for any task of {suite.name}. Use the names "
            "that --dates writes."
        )
    wanted = dict.fromkeys(str(ModelId.parse(name)) for name in models if name != DEFAULT_LINE_UP)
    if idle := [name for name in wanted if name not in entered]:
        notes.append(f"Suited to none of the tasks: {joined(idle)}.")
    foreign = [m for m in registry.models if registry.sources["models", m] != OWN_DISTRIBUTION]
    notes += _influences(registry, foreign)
    entrants = [name for name in (*foreign, *asked.external) if name in entered]
    return Programme(studies, entrants, notes, every_task)


def _require_task_names(table: ForecastTable) -> None:
    if absent := [name for name in ("study", "series", "target") if name not in table]:
        raise InputError(
            f"{table.source} does not say which task each forecast is for: it lacks "
            f"{joined(absent)}. Keep those columns of the file that --dates writes."
        )


def _influences(registry: Registry, foreign: list[str]) -> Iterator[str]:
    """Yield notes on added transforms and baselines, which affect built-in models' scores."""
    added = [
        t for t in registry.transforms if registry.sources["transforms", t] != OWN_DISTRIBUTION
    ]
    if added:
        yield f"Plugins added transforms that the built-in models may use too: {joined(added)}."
    if baselines := [name for name in foreign if registry.models[name].baseline]:
        yield f"Plugins added baselines that skill may be measured against: {joined(baselines)}."


def hash_of(tasks: Sequence[TaskPlan], with_units: bool = True) -> str:
    """Hash a study's dates, values and units, to the seven digits on which all machines agree.

    Without the units and areas, it is the hash that suites were pinned with before version 0.3.
    """
    parts: list[object] = []
    for source in (planned.source for planned in tasks):
        tables = [source.values, source.inputs, source.detail.days, source.detail.ahead]
        tables += (source.predictors.table,)
        rounded = (table.astype(np.float32) for table in tables if table is not None)
        parts.append((data_hash(*rounded), float(source.latitude or 0)))
        parts += map(side_digest, source.tables)
        measures = (source.measure, *source.detail.measures.values())
        if with_units and (source.area or any(measure.unit for measure in measures)):
            parts.append(([_unit_key(measure) for measure in measures], source.area))
    return digest(*parts)[:_HASH_DIGITS]


def _unit_key(measure: Measure) -> object:
    """Return a key that is the same for every spelling of a unit."""
    if (unit := measure.parsed) is None:
        return measure.unit
    return f"{unit.size:.7g} {unit.zero:.7g} {unit.times:g}", sorted(unit.dimension), unit.per


def _plugin_files(paths: Sequence[str]) -> Iterator[Path]:
    for path in (Path(text).expanduser().resolve() for text in paths):
        yield from sorted(path.glob("*.py")) if path.is_dir() else [path]


def _registry_with(files: list[Path]) -> Registry:
    """Load the plugins, refusing a broken one so that no standings are published without it."""
    registry, of_installed = load_registry(files), load_registry().problems
    if problems := [problem for problem in registry.problems if problem not in of_installed]:
        raise InputError(" ".join([*problems, "Mend that first: no study was run."]))
    return registry


def _tasks(settings: Settings, registry: Registry, ahead: int) -> list[TaskPlan]:
    if settings.horizon < ahead and not settings.season:  # the board leaves a season out
        raise InputError(f"Its horizon is {settings.horizon}, so --ahead cannot be {ahead}.")
    plan = Plan(load(settings.data, settings, registry.readers), settings, registry)
    if plan.skipped:
        raise InputError(f"A suite runs all of its tasks, and this one cannot: {plan.skipped[0]}")
    return list(plan)


def _hash_notes(study: SuiteStudy, tasks: Sequence[TaskPlan]) -> list[str]:
    found = hash_of(tasks)
    if study.hash is None:
        return [f'The data of [study.{study.name}] is not pinned. Add there: hash = "{found}"']
    if study.hash != found and study.hash == hash_of(tasks, with_units=False):
        if all(source.startswith(EXAMPLE) for source in Settings.of(study.settings).data):
            return []  # the package itself fixes the units of its examples
        return [f'The hash of [study.{study.name}] does not pin its units. Use: hash = "{found}"']
    if study.hash != found:
        raise InputError(
            f"Its data has changed: the hash is {found}, not {study.hash}. Restore the data, or "
            "give the suite a new version with the new hash."
        )
    return []


def _require_new(
    planned: TaskPlan, settings: Settings, study: str, owners: dict[object, str]
) -> None:
    """Refuse a task that repeats another in the suite, as a leaderboard would merge the two."""
    source, name = planned.source, f"{planned.source.series}, {planned.source.target}"
    rules = settings.refit, settings.horizon, *source.detail.known
    terms = (planned.data_hash, source.test_start, *rules)
    if terms in owners:
        raise InputError(
            f"{name} has the same data, test period and horizon as {owners[terms]}. A suite "
            "counts a task once, so drop one of them."
        )
    owners[terms] = f"{name} in [study.{study}]"
