"""Issue the forecasts of all a study's tasks, for `hydroarena forecast` and `Results.forecast`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydroarena.calendars import date_text
from hydroarena.data.forecast_tables import read_forecasts
from hydroarena.data.predictors import PredictorFiles
from hydroarena.data.series.raw import RawRecord
from hydroarena.errors import InputError
from hydroarena.notes import coded
from hydroarena.sdk.registry import Registry
from hydroarena.study.future.conversion import in_unit
from hydroarena.study.future.newer import NewerData
from hydroarena.study.future.newer_predictors import is_predictor, with_newer_predictors
from hydroarena.study.future.outlook import Outlook, outlook_of, table_of
from hydroarena.study.future.tuned import TunedModel, tuned_model
from hydroarena.study.future.updating import updated
from hydroarena.study.planning.screening import each_once, predictor_warnings
from hydroarena.study.planning.weather_forecasts.tables import with_weather_forecasts
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy, StoredTask


@dataclass(frozen=True, eq=False)
class TaskForecast:
    """One task's forecast."""

    stored: StoredTask
    outlook: Outlook
    table: pd.DataFrame
    level: float
    threshold: float | None
    tuned: TunedModel
    """The model, with the record that it forecast from."""
    as_studied: Outlook
    """The outlook in the study's own unit."""
    stale: bool = False
    """True if newer data reached a later date at other stations than at this one."""


@dataclass(frozen=True, eq=False)
class Issue:
    study: StoredStudy
    tasks: list[TaskForecast] = field(default_factory=list)
    refusals: list[InputError] = field(default_factory=list)
    """The errors of the tasks that have no forecast, when others have one."""
    notes: list[str] = field(default_factory=list)
    """Notes on the newer data as a whole."""
    received: dict[str, list[RawRecord]] = field(default_factory=dict)
    """For each station, the observations that were new or revised."""

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat([issued.table for issued in self.tasks], ignore_index=True)

    @property
    def warnings(self) -> list[str]:
        return each_once((i.stored.series, i.outlook.warnings) for i in self.tasks)

    @property
    def messages(self) -> list[str]:
        """All notes, warnings and errors, worded for the user and without repeats."""
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        notes = [note for issued in self.tasks for note in issued.outlook.notes]
        skipped = [f"Skipped: {refusal}" for refusal in self.refusals]
        return list(dict.fromkeys([*self.notes, *notes, *warnings, *skipped]))


def issue_of(
    study: StoredStudy,
    registry: Registry,
    newer: NewerData | None = None,
    model: str | None = None,
    threshold: float | None = None,
    changed: Mapping[str, object] | None = None,
    tasks: Iterable[StoredTask] | None = None,
) -> Issue:
    """Forecast every task of a study. Raise InputError if none succeeds.

    `changed` may hold a horizon, quantiles, units, a normal, or newer predictors or weather.
    """
    if threshold is not None and not np.isfinite(threshold):
        raise InputError(f"The threshold cannot be {threshold}. Give a value of the target.")
    given = {name: value for name, value in (changed or {}).items() if value is not None}
    asked = Settings.of(study.settings.model_dump(exclude_unset=True) | given)
    # Newer data is read in the study's units. Other units apply to the finished outlook.
    settings = asked.model_copy(update={"units": study.settings.units})
    issue = Issue(study, notes=list(newer.notes if newer else ()))
    weather = None
    if "weather_forecasts" in given:
        weather = read_forecasts(str(asked.weather_forecasts), settings, registry.readers)
    predictors = _predictor_files(study, asked, newer, registry) if "predictors" in given else None
    alone = len({task["series"] for task in study.manifest["tasks"]}) == 1
    for stored in tasks or study:
        if newer and newer.stations and stored.series not in newer.stations:
            continue
        try:
            tuned, notes = _up_to_date(
                tuned_model(stored, settings, registry, model), stored, newer, predictors, issue
            )
            if weather:
                source, on_weather = with_weather_forecasts(tuned.source, weather, settings, alone)
                tuned, notes = replace(tuned, source=source), notes + on_weather
            outlook = as_studied = outlook_of(tuned)
            if "units" in given and (unit := asked.unit_of(tuned.source.target)):
                outlook = in_unit(outlook, tuned.source, unit)
        except InputError as error:
            issue.refusals.append(error)
            continue
        outlook = replace(outlook, notes=notes + outlook.notes)
        table = table_of(outlook, settings, threshold)
        # Read anew, so that a large study does not keep every task's jobs in memory.
        unread = StoredTask(study, stored.key)
        issue.tasks.append(
            TaskForecast(unread, outlook, table, settings.level, threshold, tuned, as_studied)
        )
    if not issue.tasks:
        raise issue.refusals[0]
    several = len({task["series"] for task in study.manifest["tasks"]}) > 1
    if several and newer and (newer.found or newer.archived):
        return replace(issue, tasks=_with_stale_marks(issue.tasks))
    return issue


def _predictor_files(
    study: StoredStudy, asked: Settings, newer: NewerData | None, registry: Registry
) -> PredictorFiles:
    earlier = [
        reading for stored in study for reading in stored.source.predictors.readings.values()
    ]
    if not earlier:
        raise InputError("The study has no predictors. Run it again with --predictors.")
    options = newer.options if newer else asked.model_copy(update={"end": None})
    stations = list(dict.fromkeys(task["series"] for task in study.manifest["tasks"]))
    return PredictorFiles(asked.predictors, stations, options, registry.readers, earlier)


def _up_to_date(
    tuned: TunedModel,
    stored: StoredTask,
    newer: NewerData | None,
    predictors: PredictorFiles | None,
    issue: Issue,
) -> tuple[TunedModel, list[str]]:
    """Join any newer data to the model's record, and add what was new to the issue."""
    given = newer.found.get(stored.series, ()) if newer else ()
    archived = newer.archived(stored) if newer and newer.archived else []
    kept = [piece for piece in archived if is_predictor(piece)]
    source, pieces, notes = with_newer_predictors(tuned.source, predictors, kept)
    tuned, archived = replace(tuned, source=source), [p for p in archived if p not in kept]
    warnings = coded(notes, "other-units")
    notes = [note for note in notes if note not in warnings]
    if newer and (given or archived or newer.options.end):
        update = updated(tuned, newer.options, given, archived)
        tuned, pieces, notes = update.tuned, [*update.received, *pieces], update.notes + notes
    for piece in pieces:  # a station's tasks may share columns, which are kept once
        received = issue.received.setdefault(stored.series, [])
        had = {name for other in received if other.own == piece.own for name in other.columns}
        if names := [name for name in piece.columns if name not in had]:
            received.append(piece.renamed({name: name for name in names}))
    # Newer predictors may add an outlier, or correct one. Other units explain any in their column.
    explained = {warning.facts["column"] for warning in warnings}
    warnings += [w for w in predictor_warnings(tuned.source) if w.facts["column"] not in explained]
    standing = [w for w in tuned.warnings if not coded([w], "wild-predictor")]
    return replace(tuned, warnings=(*standing, *warnings)), notes


def _with_stale_marks(tasks: list[TaskForecast]) -> list[TaskForecast]:
    """Add the column "stale", and warn of each forecast that starts earlier than the others."""
    origins = [issued.outlook.task.history.target.index[-1] for issued in tasks]
    lengths = [issued.outlook.task.history.season_length for issued in tasks]
    latest = pd.Series(origins).groupby(lengths).max()
    marked = []
    for issued, origin, length in zip(tasks, origins, lengths, strict=True):
        outlook, stale = issued.outlook, bool(origin < latest[length])
        if stale:
            warning = (
                f"This forecast is stale. It starts from {date_text(origin, length)}, where the "
                f"record ends, and the others from {date_text(latest[length], length)}."
            )
            outlook = replace(outlook, warnings=[warning, *outlook.warnings])
        table = issued.table.assign(stale=stale)
        marked.append(replace(issued, outlook=outlook, table=table, stale=stale))
    return marked
