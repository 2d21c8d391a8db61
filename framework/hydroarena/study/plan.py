"""What a study will run: its tasks, their entries, and the key of each job."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from hydroarena.data.station import Station
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.entry import Entry, Rules
from hydroarena.evaluation.record import Record
from hydroarena.evaluation.scoring import Scoring
from hydroarena.evaluation.task import Task
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.metric import Metric
from hydroarena.sdk.registry import Registry
from hydroarena.study.fingerprint import Fingerprints, digest, harness_digest
from hydroarena.study.line_up import LineUp
from hydroarena.study.settings import Settings
from hydroarena.study.targets import Source, source_of, targets_of, task_of, wants_every_column


def data_hash(*tables: pd.Series | pd.DataFrame | None) -> str:
    """A digest of every date and value, whatever the columns are called."""
    parts = []
    for table in tables:
        if table is not None and table.size:
            days = table.index.to_numpy().astype("datetime64[D]").astype("<i8")
            values = table.astype(float).fillna(float("inf")).to_numpy("<f8") + 0.0
            parts += [days.tobytes(), values.tobytes()]
    return digest(*parts)


@dataclass(frozen=True, eq=False)
class TaskPlan:
    source: Source
    task: Task
    entries: list[Entry]
    metrics: list[Metric]
    notes: list[str]

    @cached_property
    def digest(self) -> str:
        task, history = self.task, self.task.history
        data = data_hash(history.target, history.inputs, history.balance)
        return digest(data, task.target, list(history.inputs), task.split, task.horizon)

    def scoring(self, records: dict[str, Record], settings: Settings) -> Scoring:
        """What scoring needs, and no more, since it travels to a worker."""
        return Scoring(
            task=replace(self.task),
            records=[replace(records[e.name], trials=[], centre=None) for e in self.entries],
            baselines=[entry.name for entry in self.entries if entry.baseline],
            strata={entry.name: entry.stratum for entry in self.entries},
            metrics=self.metrics,
            rank_by=settings.rank_by,
            level=settings.level,
            seed=settings.seed,
        )


@dataclass
class Plan:
    """Checks every task when it is made. It then keeps only their names, to save memory."""

    stations: Sequence[Station]
    settings: Settings
    registry: Registry
    skipped: list[str] = field(default_factory=list)
    """Why some tasks cannot run, where others can."""
    notes: list[str] = field(default_factory=list)
    models: set[type[Forecaster]] = field(default_factory=set)
    n_jobs: int = 0

    def __post_init__(self) -> None:
        settings = self.settings
        self.rules = Rules(settings.trials, settings.seed, settings.refit, settings.levels)
        self._line_up = LineUp(settings, self.registry)
        self._fingerprint = Fingerprints()
        metrics = self.registry.metrics.values()
        self.metrics = [m for m in metrics if settings.index or not m.drought_only]
        rankable = [metric.name for metric in self.metrics if metric.best]
        if settings.rank_by not in rankable:
            raise unknown("metric to rank by named", settings.rank_by, rankable)

        self._tasks: list[tuple[Station, str]] = []
        refusals: dict[str, InputError] = {}
        for station in self.stations:
            for target in targets_of(station, settings):
                try:
                    planned = self._task(station, target)
                except InputError as error:
                    refusals.setdefault(target.casefold(), error)
                    self.skipped.append(str(error))
                else:
                    self._tasks.append((station, target))
                    self.n_jobs += len(planned.entries)
                    self.models |= {entry.model for entry in planned.entries if entry.model}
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

    def __len__(self) -> int:
        return len(self._tasks)

    def __iter__(self) -> Iterator[TaskPlan]:
        return (self._task(station, target) for station, target in self._tasks)

    def key(self, task: TaskPlan, entry: Entry, parents: Sequence[object]) -> str:
        """Names a job by all that decides its result, and nothing else."""
        code = [self._fingerprint(cls) for cls in (entry.model, *entry.transforms) if cls]
        settings = (sorted(entry.fixed.items()), sorted(entry.choices.items()), entry.months)
        return digest(
            harness_digest(), task.digest, self.rules, entry.name, code, settings, parents
        )

    def _task(self, station: Station, target: str) -> TaskPlan:
        source = source_of(station, target, self.settings)
        task, notes = task_of(source, self.settings)
        notes = [*station.notes, *notes]
        return TaskPlan(source, task, self._line_up.entries(task), self.metrics, notes)
