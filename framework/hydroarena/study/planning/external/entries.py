"""Matches each file of outside forecasts to a study's tasks, and converts its units."""

import re
from dataclasses import dataclass

import numpy as np

from hydroarena import calendars
from hydroarena.data.forecast_tables import ForecastTable, plain_name, read_forecasts
from hydroarena.errors import InputError
from hydroarena.evaluation.contestant import External
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.task import Task
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.registry import DEFAULT_LINE_UP, ENSEMBLE, Registry
from hydroarena.study.planning.external.placing import Placed, placed
from hydroarena.study.planning.external.values import forecasts_of
from hydroarena.study.planning.targets import Source
from hydroarena.study.settings import Settings
from hydroarena.units import Measure, UnitError, parse, same_unit, unit_in_name

# The factors by which the forecasts' mean may differ from the observed one, if no unit is stated.
_DOUBTFUL, _ABSURD = 2.0, 10.0
_WINDOW = re.compile(r"-(total|mean)-\d+$")  # as in the target "flow (kaf)-total-3"


class OutsideFiles:
    """Reads a study's --external files once each, and turns them into entries for its tasks."""

    def __init__(self, settings: Settings, registry: Registry, stations: int, targets: int) -> None:
        for name in settings.external:
            if name in (*registry.models, ENSEMBLE, DEFAULT_LINE_UP):
                raise InputError(f'--external: "{name}" is a model already. Choose another name.')
        self._settings, self._one_station, self._one_target = settings, stations == 1, targets == 1
        dated = not settings.season
        self._tables = {
            name: _of_model(read_forecasts(path, settings, registry.readers, dated), name)
            for name, path in settings.external.items()
        }
        self._entered: set[str] = set()
        self._refusals: dict[str, InputError] = {}

    def contestants(self, source: Source, task: Task, notes: list[str]) -> list[External]:
        """Return an entry for each file that has test forecasts of this task, and add notes."""
        entries = []
        for name, whole in self._tables.items():
            try:
                table, of_steps = self._rows_of(whole, source, task)
                if not len(table):
                    continue
                rows = placed(table, task, of_steps)
                entries.append(_entry(name, rows, source, task, self._settings.level))
            except InputError as error:
                self._refusals.setdefault(name, error)
                notes.append(f"{name} is not entered on {task.target}. {error}")
            else:
                self._entered.add(name)
                notes += [f"{name}: {note}." for note in (*whole.notes, *rows.notes)]
        return entries

    def require_entered(self) -> None:
        """Refuse a file that fits no task. In a suite, it may be meant for other studies."""
        for name, table in self._tables.items():
            if name in self._entered:
                continue
            if name in self._refusals:
                raise self._refusals[name]
            if not (self._settings.skip_unsuited and "study" in table):
                keys = [key for key in ("study", "series", "target") if key in table]
                found = "; ".join(f"{key} {table.listed(key)}" for key in keys)
                raise InputError(
                    f"{table.source} has no forecast for any task of this study. It names: "
                    f"{found}. Use the names in the study's forecasts.csv."
                )

    def _rows_of(
        self, table: ForecastTable, source: Source, task: Task
    ) -> tuple[ForecastTable, bool | None]:
        """Return the task's rows and, if their target says so, whether they are single steps."""
        in_suite = self._settings.skip_unsuited and "study" in table
        if in_suite or len(table.labels("study")) > 1:
            table = table.labelled("study", self._settings.name or "")
        table = table.of_station(source.series, self._one_station and not in_suite)
        if "target" not in table:
            named = any(_names_target(name, task, source) for name in table.value_columns)
            if not (self._one_target or named):
                raise InputError(
                    f"{table.source} does not say which target each forecast is for, and the "
                    'study has several. Add a column "target".'
                )
            return table, None
        if len(own := table.labelled("target", task.target)):
            return own, False
        own = table.labelled("target", task.steps.target, source.target)
        any_name = self._one_target and not in_suite and len(table.labels("target")) == 1
        return (table if any_name else own), None


def _names_target(column: str, task: Task, source: Source) -> bool:
    targets = task.target, task.steps.target, source.target
    return plain_name(column) in map(plain_name, targets)


def _of_model(table: ForecastTable, name: str) -> ForecastTable:
    if len(table.labels("model")) < 2:
        return table
    if not len(own := table.labelled("model", name)):
        raise InputError(
            f"{table.source} holds the models {table.listed('model')}, and none is {name}. Keep "
            "the rows of one."
        )
    return own


def _entry(name: str, rows: Placed, source: Source, task: Task, level: float) -> External:
    own = task.steps if rows.of_steps else task
    units = _Units(rows, own, source, set())
    named = [name for name in rows.table.value_columns if _names_target(name, task, source)]
    origins, given = forecasts_of(rows, units.column, own.horizon, named, level)
    if not np.isfinite(given.mean[own.scored(own.split.test)[origins]]).any():
        raise InputError(
            f"{rows.table.source} has no value for any observed date of the test period, from "
            f"{task.day(task.split.test.start)}. Fill in its forecasts."
        )
    for unit in sorted(units.stated):
        if not own.unit:
            rows.notes.append(f"it is in {unit}, and is not converted: the record states no unit")
        elif not same_unit(unit, own.unit):
            rows.notes.append(f"it was converted from {unit} to {own.unit}")
    if own.unit and not units.stated:
        rows.notes.append(f"it states no unit, and is taken to be in {own.unit}")
    if rows.remaining and isinstance(task, SeasonTask):
        flowed = task.flowed[origins, None]
        quantiles = None if given.quantiles is None else given.quantiles + flowed[..., None]
        given = Forecast(given.mean + flowed, quantiles)
    warnings = _size_warnings(rows.table, own, origins, given, bool(units.stated and own.unit))
    return External(
        id=ModelId(name), origins=origins, given=given, of_steps=rows.of_steps, warnings=warnings
    )


@dataclass(frozen=True, eq=False)
class _Units:
    """Converts the columns of the placed rows to the unit of the task that they forecast."""

    rows: Placed
    task: Task
    source: Source
    stated: set[str]
    """The units that have been found in the file so far."""

    def column(self, name: str) -> np.ndarray:
        table = self.rows.table
        values, usual = table.numbers(name), self._of_file(name)
        if "unit" not in table:
            return self._converted(values, usual)
        for unit in table.labels("unit"):
            values = np.where(
                table.frame["unit"] == unit, self._converted(values, unit or usual), values
            )
        return values

    def _of_file(self, name: str) -> str:
        """Return a column's unit: its own, the only one that the file's other columns state, or
        else that in the target's name.
        """
        table = self.rows.table
        stated = {table.unit_of(other) for other in table.value_columns} - {""}
        return table.unit_of(name) or (stated.pop() if len(stated) == 1 else self._of_target())

    def _of_target(self) -> str:
        """Return the unit in the column "target", where Hydroarena's own tables state theirs."""
        labels, task = self.rows.table.labels("target"), self.task
        units = {unit_in_name(_WINDOW.sub("", label)) for label in labels}
        if len(units) != 1 or not parse(unit := units.pop()):
            return ""
        if same_unit(unit, self.source.measure.unit):
            return task.unit
        if task.window and task.window.kind == "total":
            return Measure(unit).summed(calendars.STEP_NAMES[task.history.season_length])
        return unit

    def _converted(self, values: np.ndarray, unit: str) -> np.ndarray:
        task, source = self.task, self.source
        self.stated.update([unit] if unit else [])
        if not unit or not task.unit or same_unit(unit, task.unit):
            return values
        flows = source.measure.is_rate or source.measure.kind == "total"
        given = Measure(unit, "total" if flows and not Measure(unit).is_rate else "mean")
        try:
            return given.convert(values, task.unit, self._days(), source.area)
        except UnitError as error:
            raise InputError(
                f"{self.rows.table.source} is in other units than the study: {error}. Give the "
                f"forecasts in {task.unit}, or run the study in theirs with --units."
            ) from None

    def _days(self) -> np.ndarray:
        """Return the number of days that each row's value stands for."""
        task, rows = self.task, self.rows
        steps: np.ndarray | int = task.window.length if task.window else 1
        if isinstance(task, SeasonTask):
            left = task.season.months_left(task.months[rows.origins, 0])
            steps = np.minimum(left, task.season.length) if rows.remaining else task.season.length
        last, season_length = task.dates[rows.origins, rows.steps], task.history.season_length
        first, end = (calendars.shift(last, by, season_length) for by in (1 - steps, 1))
        days = (end - first) / np.timedelta64(1, "D")
        return days / steps if task.window and task.window.kind == "mean" else days


def _size_warnings(
    table: ForecastTable, task: Task, origins: np.ndarray, given: Forecast, converted: bool
) -> tuple[str, ...]:
    """Warn of forecasts that are far too large or small. Without units, refuse absurd ones."""
    both = np.isfinite(given.mean + task.observed[origins])
    made, came = given.mean[both], task.observed[origins][both]
    if task.standardised or came.min() < 0 or not (made.mean() > 0 and came.mean() > 0):
        return ()
    # The observed dates may be a few floods or droughts, so the record's mean must differ too.
    ratios = made.mean() / np.array([came.mean(), np.nanmean(task.history.values)])
    if len(made) < task.history.season_length and np.abs(np.log(ratios)).min() < np.log(_DOUBTFUL):
        return ()
    factor = max(ratios[0], 1 / ratios[0])
    finding = f"its forecasts average {ratios[0]:.3g} times the observed values"
    if factor >= _ABSURD and not converted:
        where = "" if task.unit else ", and the record's with --units"
        raise InputError(
            f"{table.source}: {finding}, so it seems to be in other units. Convert it, or state "
            f'its unit in the header, as in "forecast (cfs)"{where}.'
        )
    if factor >= _DOUBTFUL:
        return (f"It may be in other units: {finding}.",)
    return ()
