"""Plan what a study will run: its tasks, their models, and the cache key of each job."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import pandas as pd

from hydroarena.data.forecast_tables import read_forecasts
from hydroarena.data.series.station import Station
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.contestant import Contestant, Rules, models_of
from hydroarena.evaluation.judging.scoring import ScoringJob
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.outcome import ARRAYS, Outcome
from hydroarena.evaluation.task import Task
from hydroarena.notes import Note, coded
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import sides_of
from hydroarena.sdk.metric import RMSE, Metric
from hydroarena.sdk.registry import Registry
from hydroarena.sdk.side_tables import SideTable
from hydroarena.study.planning.external.entries import OutsideFiles
from hydroarena.study.planning.fingerprint import digest, fingerprint, harness_digest
from hydroarena.study.planning.labels import unused_labels
from hydroarena.study.planning.line_up import LineUp
from hydroarena.study.planning.predictors import predictors_by_station
from hydroarena.study.planning.screening import leak_warnings, warnings_of
from hydroarena.study.planning.targets import (
    Source,
    as_studied,
    source_of,
    targets_of,
    task_of,
    wants_every_column,
)
from hydroarena.study.planning.weather_forecasts.coverage import require_used
from hydroarena.study.planning.weather_forecasts.tables import with_weather_forecasts
from hydroarena.study.settings import Settings
from hydroarena.weather.basin import stated_columns, unused_weather

_MANY_RUNS = 750


def data_hash(*tables: pd.Series | pd.DataFrame | None) -> str:
    """Hash every date and value of these tables, ignoring the columns' names."""
    parts = []
    for table in tables:
        if table is not None and table.size:
            days = table.index.to_numpy().astype("datetime64[D]").astype("<i8")
            values = table.astype(float).fillna(float("inf")).to_numpy("<f8") + 0.0
            parts += [days.tobytes(), values.tobytes()]
    return digest(*parts)


def side_digest(side: SideTable) -> str:
    document, arrays = side.packed()
    parts = [(name, array.shape, digest(array.tobytes())) for name, array in arrays.items()]
    return digest(side.name, document, parts)


def with_tables(record_hash: str, source: Source) -> str:
    """Extend a record's hash by the source's side tables, such as weather forecasts."""
    tables = [side_digest(side) for side in source.tables]
    return digest(record_hash, tables) if tables else record_hash


@dataclass(frozen=True, eq=False)
class TaskPlan:
    source: Source
    task: Task
    contestants: list[Contestant]
    metrics: list[Metric]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    """Warnings about suspect data in the record. `notes` holds the routine remarks."""

    @cached_property
    def digest(self) -> str:
        task, history = self.task, self.task.steps.history
        data = data_hash(history.target, history.inputs)
        names = task.target, list(history.inputs), history.station, dict(history.attributes)
        sides = [side_digest(side) for side in sides_of(history)]
        return digest(data, names, sides, task.split, task.horizon, task.bounds)

    @cached_property
    def data_hash(self) -> str:
        """A hash of the task's data. Results can be ranked together only if they share it."""
        history = self.task.history
        record = data_hash(history.target, history.inputs, self.task.steps.history.days)
        return with_tables(record, self.source)

    def scoring(self, outcomes: dict[str, Outcome], rank_by: str, rules: Rules) -> ScoringJob:
        """Gather just what scoring needs, because it is sent to a worker."""
        return ScoringJob(
            task=replace(self.task),
            outcomes=self.for_scoring(outcomes),
            baselines=[contestant.name for contestant in self.contestants if contestant.baseline],
            metrics=self.metrics,
            rank_by=rank_by,
            objective=rules.objective,
            seed=rules.seed,
            leaky_inputs=[
                name
                for note in coded(self.warnings, "leaky-inputs")
                for name in note.facts["columns"]
            ],
        )

    def for_scoring(self, outcomes: dict[str, Outcome]) -> list[Outcome]:
        return [
            replace(outcomes[contestant.name], trials=[], centre=None, remembered=None)
            for contestant in self.contestants
        ]


@dataclass
class Plan:
    """A study's tasks and models.

    It checks every task at once, then keeps only names to save memory.
    """

    stations: Sequence[Station]
    settings: Settings
    registry: Registry
    skipped: list[str] = field(default_factory=list)
    """The reasons why some tasks cannot run, when others can."""
    notes: list[str] = field(default_factory=list)
    models: set[type[Forecaster]] = field(default_factory=set)
    n_jobs: int = 0

    def __post_init__(self) -> None:
        settings = self.settings
        self._line_up = LineUp(settings, self.registry)
        self._fingerprint: Callable[[Any], str] = cache(fingerprint)  # for this study only
        metrics = self.registry.metrics.values()
        self.metrics = [m for m in metrics if settings.standardised or not m.drought_only]
        rankable = [metric.name for metric in self.metrics if metric.best]
        if settings.rank_by not in rankable:
            raise unknown("metric to rank by named", settings.rank_by, rankable)
        if settings.objective not in rankable:
            raise unknown("metric to optimise named", settings.objective, rankable)
        metric = self.registry.metrics[settings.objective]
        objective = Objective(None if metric.name == RMSE else metric, settings.level)
        weather = settings.weather_forecasts
        self._weather = weather and read_forecasts(weather, settings, self.registry.readers)
        yearly = bool(settings.season)
        self.rules = Rules(settings.trials, settings.seed, settings.refit, objective, yearly=yearly)
        self._predictors, notes = predictors_by_station(self.stations, settings, self.registry)
        self.notes += self._line_up.notes + notes

        names = dict.fromkeys(name for s in self.stations for name in targets_of(s, settings))
        self.notes += unused_labels(settings, self.stations, names)
        targets = {name.casefold() for name in names}
        self._outside = OutsideFiles(settings, self.registry, len(self.stations), len(targets))

        self._tasks: list[tuple[Station, str]] = []
        refusals: dict[str, InputError] = {}
        on_weather: list[Note] = []
        for station in self.stations:
            for target in targets_of(station, settings):
                try:
                    planned = self._task(station, target)
                except InputError as error:
                    refusals.setdefault(target.casefold(), error)
                    self.skipped.append(str(error))
                else:
                    self._tasks.append((station, target))
                    on_weather += coded(planned.notes, "weather-forecasts")
                    self.n_jobs += len(planned.contestants)
                    self.models |= models_of(planned.contestants)
                    place = f"{station.name}: " if len(self.stations) > 1 else ""
                    self.notes += [place + n for n in planned.notes if n not in station.notes]
        # One poor station does not stop the rest, but a target that was named must run somewhere.
        runnable = {target.casefold() for _, target in self._tasks}
        named = bool(settings.index or settings.target) and not wants_every_column(settings)
        for target, refusal in refusals.items():
            if not runnable or (named and target not in runnable):
                raise refusal
        if not runnable:
            raise InputError("The data has no column of numbers to forecast.")
        require_used(on_weather)
        self._outside.require_entered()
        if settings.area and len(self._tasks) > 1:
            raise InputError(
                f"--area is that of one basin, and this study has {len(self._tasks)} tasks. Leave "
                "it out, and each one's factor is fitted, or list each station's area in km2 in "
                "the file of --stations."
            )

    @property
    def tracks_many_runs(self) -> bool:
        every_job = self.settings.track == "all" and not self.settings.no_tracking
        return every_job and self.n_jobs >= _MANY_RUNS

    def __len__(self) -> int:
        return len(self._tasks)

    def __iter__(self) -> Iterator[TaskPlan]:
        for station, target in self._tasks:
            planned = self._task(station, target)
            yield replace(
                planned,
                warnings=[
                    *leak_warnings(planned.task),
                    *warnings_of(planned.source, self.settings),
                ],
            )

    def rules_of(self, repeat: int) -> Rules:
        """Return the rules for one repeat, whose seed is the study's seed plus `repeat`."""
        return replace(self.rules, seed=self.rules.seed + repeat)

    def key(
        self, task: TaskPlan, contestant: Contestant, parents: Sequence[object], repeat: int = 0
    ) -> str:
        """Compute a job's cache key from everything that affects its result, and nothing else."""
        code = [self._fingerprint(cls) for cls in contestant.classes]
        settings = contestant.decisive, contestant.months
        rules, metric = self.rules_of(repeat), self.rules.objective.metric
        objective = metric and (metric.best, self._fingerprint(metric.compute))
        common = rules.trials, rules.seed, rules.refit, rules.objective.level, objective
        return digest(
            harness_digest(), task.digest, common, contestant.name, code, settings, parents
        )

    def scoring_key(self, task: TaskPlan, scoring: ScoringJob, jobs: dict[str, str]) -> str:
        """Compute the cache key of a task's scoring from everything that affects its scores."""
        metrics = [(m.name, m.best, self._fingerprint(m.compute)) for m in scoring.metrics]
        rules = task.task.strata, self.settings.window, scoring.baselines, scoring.rank_by, metrics
        # A job that ran again under its old key, such as one that had failed, may now differ.
        every = [outcome for seed in (scoring.outcomes, *scoring.repeats) for outcome in seed]
        outcomes = [(o.status, o.message, o.n_parameters) for o in every]
        arrays = (getattr(outcome, name) for outcome in every for name in ARRAYS)
        numbers = [digest(array.ravel().view("u1").data) for array in arrays if array is not None]
        return digest(sorted(jobs.items()), rules, scoring.regimes, outcomes, *numbers)

    def _task(self, station: Station, target: str) -> TaskPlan:
        station = as_studied(station, self.settings)
        source = source_of(station, target, self.settings)
        on_weather: list[str] = []
        if self._weather:
            alone = len(self.stations) == 1
            source, on_weather = with_weather_forecasts(source, self._weather, self.settings, alone)
        source = replace(source, predictors=self._predictors[station.name])
        task, notes = task_of(source, self.settings)
        notes = [*on_weather, *notes]
        self.rules.objective.require_defined(task)
        notes = [*station.notes, *notes]
        if not self.settings.index and station.season_length in (12, 365):
            stated, inputs = stated_columns(station.quantities, self.settings), list(source.inputs)
            notes += unused_weather(station.columns, target, inputs, stated, source.latitude)
        contestants = self._line_up.contestants(task, notes)
        contestants += self._outside.contestants(source, task, notes)
        return TaskPlan(source, task, contestants, self.metrics, notes)
