"""Turn stations into tasks: pick each target's columns, split them, and compute any index."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.data.predictors import Predictors
from hydroarena.data.series.conversion import in_given_units
from hydroarena.data.series.raw import NO_RECORD, RawRecord
from hydroarena.data.series.station import Station, split_names
from hydroarena.drought.distributions import LIMIT
from hydroarena.drought.months import calibration_month
from hydroarena.errors import InputError
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.season_task import SeasonTask, lay_out_years
from hydroarena.evaluation.split import Split, first_test_date, lay_out
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History, changed, sides_of, with_sides
from hydroarena.sdk.side_tables import SideTable
from hydroarena.study.planning import predictors, season_volume
from hydroarena.study.planning.detail import Detail, detail_of, with_detail
from hydroarena.study.planning.labels import label_for
from hydroarena.study.planning.weather_forecasts.coverage import coverage_notes
from hydroarena.study.settings import Settings
from hydroarena.units import Measure, same_unit
from hydroarena.weather.balance import index_columns, index_series, water_balance, weather_of

EVERY_COLUMN = "all"
_FEWEST_IN_STRATUM = (10, 3)  # validation, test


@dataclass(frozen=True, eq=False)
class Source:
    """The raw record behind a task. The result folder keeps it, for later forecasts."""

    series: str
    target: str
    values: pd.DataFrame
    """The target's one column, or the weather for an index. Blank ends are trimmed."""
    inputs: pd.DataFrame
    test_start: pd.Timestamp
    """An index is calibrated on the months before this date."""
    scale: int | None = None
    latitude: float | None = None
    last_date: pd.Timestamp | None = None
    """The record's last date, if newer data ends before an index's calibration period does."""
    measure: Measure = field(default_factory=Measure)
    """The target's unit and kind, at the study's step and after --units. Empty for an index."""
    rows_end: pd.Timestamp | None = None
    """The date of the file's last row, with a value or without."""
    detail: Detail = field(default_factory=Detail)
    tables: tuple[SideTable, ...] = ()
    """Further data, such as weather forecasts, that the models get unchanged."""
    area: float | None = None
    """The basin's area, in km2."""
    raw: RawRecord = NO_RECORD
    """The columns behind `values` and `inputs`, before they were resampled or converted."""
    predictors: Predictors = field(default_factory=Predictors)
    """The columns of --predictors, at their own dates."""


def targets_of(station: Station, settings: Settings) -> list[str]:
    """Return the names of the study's targets, whether or not this station has them."""
    if settings.index:
        return [f"{settings.index}-{scale}" for scale in settings.scales]
    inputs = {station.find(name) for name in _input_names(station, settings)}
    others = [column for column in station.columns if column not in inputs] or station.columns
    if wants_every_column(settings) and not station.find(EVERY_COLUMN):
        return others
    if settings.target:
        names = split_names(settings.target, station.columns)
        return list(dict.fromkeys(station.find(name) or name for name in names))
    if len(others) != 1:
        raise InputError(
            f"{station.source} has {len(others)} value columns: {', '.join(others)}. "
            "Name one or more with --target, or give --target all."
        )
    return others


def wants_every_column(settings: Settings) -> bool:
    return [name.lower() for name in settings.target] == [EVERY_COLUMN]


def as_studied(station: Station, settings: Settings) -> Station:
    """Apply the study's --area and --units to a station. A second call changes nothing."""
    return in_given_units(replace(station, area=settings.area or station.area), settings)


def raw_columns(
    station: Station, target: str, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame, Detail]:
    """Return a target's raw values, its input columns, and their days and known future values."""
    station = as_studied(station, settings)
    if settings.index:
        values = weather_of(station, settings)
    else:
        column = station.column(target)
        filled = np.flatnonzero(pd.notna(column.to_numpy()))
        if not len(filled):
            raise InputError(f'{station.source}: the column "{target}" has no values.')
        values = column.iloc[filled[0] : filled[-1] + 1].to_frame(target)
    columns = [station.column(name) for name in _input_names(station, settings)]
    inputs = {str(column.name): column for column in columns if column.name != target}
    known = {str(station.column(n).name) for n in split_names(settings.known, station.columns)}
    if target in known:
        raise InputError(f'The target "{target}" cannot be known in advance. Take it off --known.')
    names = list(inputs) if settings.index else [str(column.name), *inputs]
    detail = detail_of(
        station, values.index, names, [name for name in inputs if name in known], not settings.index
    )
    return values, pd.DataFrame(inputs, index=values.index, dtype=float), detail


def source_of(station: Station, target: str, settings: Settings) -> Source:
    station = as_studied(station, settings)
    values, inputs, detail = raw_columns(station, target, settings)
    try:
        test_start = first_test_date(values.index, settings.test)
    except InputError as error:
        raise InputError(f"{station.name}, {target}: {error}") from None
    scale = int(target.rpartition("-")[2]) if settings.index else None
    latitude = station.latitude if settings.latitude is None else settings.latitude
    source = Source(station.name, target, values, inputs, test_start, scale, latitude)
    return _with_stated(replace(source, detail=detail, area=station.area), station, settings)


def continued(source: Source, station: Station, settings: Settings) -> Source:
    """Return the source with a longer record of its station. Its test period and unit stay."""
    if (asked := settings.unit_of(source.target)) and not same_unit(asked, source.measure.unit):
        settings = settings.model_copy(update={"units": None})  # a label of format 1 or 2
    station = as_studied(replace(station, latitude=source.latitude, area=source.area), settings)
    values, inputs, detail = raw_columns(station, source.target, settings)
    source = replace(source, values=_regular(values, source), inputs=_regular(inputs, source))
    return _with_stated(replace(source, detail=detail), station, settings)


def _regular(table: pd.DataFrame, source: Source) -> pd.DataFrame:
    return table.asfreq(source.values.index.freq)


def _with_stated(source: Source, station: Station, settings: Settings) -> Source:
    """Add the target's unit, the file's last date and the raw observations to a source."""
    if source.scale is None:
        measure, weather = station.measure(source.target), {}
        names = [str(station.column(source.target).name)]
    else:
        measure, weather = Measure(), index_columns(station, settings)
        names = list(weather.values())
    raw = replace(station.raw, quantities={**station.quantities, **weather})
    rows_end = station.rows_end or station.frame.index[-1]
    raw = raw.only([*names, *source.inputs])
    return replace(source, measure=measure, rows_end=rows_end, raw=raw)


def history_of(source: Source, settings: Settings) -> tuple[History, list[str]]:
    """Build the target's whole record, computing any drought index, and return it with notes."""
    if source.scale is None or settings.index is None:
        return History.of(source.values.iloc[:, 0], source.inputs), []
    start, end = settings.calibration_start, _calibration_end(source, settings)
    balance = water_balance(source.values, settings, source.latitude, end)
    index = index_series(balance, settings.index, source.scale, end, start)
    target = index.values.loc[index.values.first_valid_index() :]
    history = History.of(target, source.inputs.loc[target.index], balance.values, index.fitted)
    history = history.until(len(target.loc[: source.last_date]) - 1)
    return history, [*balance.notes, *index.notes]


def _calibration_end(source: Source, settings: Settings) -> pd.Period:
    """Return the last month of an index's calibration, which must come before the test period."""
    latest = source.test_start.to_period("M") - 1
    if settings.calibration_end is None:
        return latest
    if (end := calibration_month(settings.calibration_end, "end")) > latest:
        raise InputError(
            f"the calibration ends in {end}, and the test period starts in {latest + 1}. For a "
            f"fair test, give an earlier --calibration-end, or --test {end + 1}."
        )
    return end


def task_of(source: Source, settings: Settings, future: bool = False) -> tuple[Task, list[str]]:
    """Build a task and its notes.

    For a `future` forecast, it reaches one step beyond the record.
    """
    try:
        history, notes = history_of(source, settings)
        train_end = int(history.target.index.searchsorted(source.test_start))
        bounds = _bounds(history, settings)
        history, repairs = _without_noise_below_zero(history, bounds, train_end)
        notes += repairs + _notes_on_bounds(history, bounds)
        split = _split(history, source, train_end, settings, future)
        late = predictors.late_inputs(history, source.detail, settings)
        history, detail = predictors.without_late(history, source.detail, list(late))
        starts = history.target.index[split.validation.start], source.test_start
        history = _at_station(history, source)
        history, remarks = with_detail(
            history, detail, settings, starts, source.latitude, source.area, future
        )
        _check_inputs(history.until(train_end - 1).inputs, late[:train_end])
        usable, on_predictors = predictors.usable(source.predictors, history, train_end, settings)
        history = predictors.with_columns(history, [late, usable], settings.delay)
        notes += remarks + on_predictors
        strata = {name: tuple(months) for name, months in settings.strata.items()}
        task = Task(source.series, source.target, history, split, settings.horizon, strata, bounds)
        task = as_asked(task, source, settings)
        if not future:
            _check_strata(task)
    except InputError as error:
        raise InputError(f"{source.series}, {source.target}: {error}") from None
    notes += coverage_notes(task, future)
    if isinstance(task, SeasonTask):
        return task, notes + season_volume.notes_on_seasons(task, source.measure)
    return task, notes + _gap_notes(history, train_end)


def _at_station(history: History, source: Source) -> History:
    """Add the station's name and attributes, and the source's own side tables."""
    attributes = {"latitude": source.latitude, "area": source.area}
    known = {name: value for name, value in attributes.items() if value is not None}
    history = with_sides(history, (*sides_of(history), *source.tables))
    return changed(history, station=source.series, attributes=known)


def as_asked(task: Task, source: Source, settings: Settings) -> Task:
    """Give a task its unit and label, and aggregate it for `--total`, `--mean` or `--season`."""
    name, unit = source.measure.renamed(task.target), source.measure.unit
    called = label_for(source.target, settings.label) or ""
    task = replace(task, target=name, unit=unit, standardised=settings.standardised, called=called)
    if season := settings.fixed_season:
        measures = {**source.detail.measures, **source.predictors.measures}
        totals = [name for name, measure in measures.items() if measure.kind == "total"]
        volume = season_volume.volume_of(season, source.measure, totals)
        return SeasonTask.of(task, volume, season_volume.volume_unit(source.measure))
    return task.over(settings.window) if settings.window else task


def _split(
    history: History, source: Source, train_end: int, settings: Settings, future: bool
) -> Split:
    """Split the record. A real forecast keeps the study's folds, unless its horizon is too long."""
    if season := settings.fixed_season:
        volume = season_volume.volume_of(season, source.measure)
        return lay_out_years(history, volume, train_end, settings.folds, future)
    observed, reach, window = history.mask, settings.reach, settings.window
    if window:
        observed = np.isfinite(window.trailing(history.values))
    rules = history.season_length, settings.folds, reach, future
    try:
        return lay_out(observed, train_end, *rules)
    except InputError as error:
        if future:
            return lay_out(observed, len(history), *rules)
        if window:
            raise InputError(
                f"{error} Each {window.words(history.season_length)} needs all its values, and "
                f"adds {window.length - 1} to the lead time."
            ) from None
        raise


def _bounds(history: History, settings: Settings) -> Bounds:
    given = Bounds.parse(settings.bounds or ",")
    if history.index is None:
        return replace(given, low=-np.inf) if settings.own_index and given.low is None else given
    return Bounds(-LIMIT if given.low is None else max(given.low, -LIMIT), min(given.high, LIMIT))


def _without_noise_below_zero(
    history: History, bounds: Bounds, train_end: int
) -> tuple[History, list[str]]:
    """Set slightly negative training values to zero, as a gauge on a dry river can read them."""
    floors = Bounds().floors(history.values)
    noise = np.flatnonzero((history.values < 0) & (floors == 0))
    if not len(noise) or floors[train_end - 1] < 0 or bounds.low not in (None, 0):
        return history, []
    target = history.target.copy()
    first = f"{target.name} is {target.iloc[noise[0]]:g} on {target.index[noise[0]]:%Y-%m-%d}"
    more = f", and as little below zero on {len(noise) - 1} more dates" * (len(noise) > 1)
    target.iloc[noise[noise < train_end]] = 0.0
    return replace(history, target=target), [
        f"{first}{more}. That is taken for a gauge's noise, and forecasts keep their floor at "
        "zero. If the target can be negative, add --bounds none."
    ]


def _notes_on_bounds(history: History, bounds: Bounds) -> list[str]:
    target, floors = history.target, bounds.floors(history.values)
    if bounds.low is None:
        ended = np.flatnonzero(floors < 0)
        if len(ended) and ended[0] >= len(history) / 2:
            return [
                f"{target.name} first falls clearly below zero on "
                f"{target.index[ended[0]]:%Y-%m-%d}. Forecasts made from then on may be negative; "
                "--bounds sets a floor, or none."
            ]
    values = history.values
    beyond = (values > bounds.high) | (values < (-np.inf if bounds.low is None else floors))
    if not beyond.any():
        return []
    outside = target[beyond]
    return [
        f"{target.name} is outside --bounds on {len(outside)} of its dates, first with "
        f"{outside.iloc[0]:g} on {outside.index[0]:%Y-%m-%d}. Forecasts stay inside."
    ]


def _input_names(station: Station, settings: Settings) -> list[str]:
    return split_names([*settings.inputs, *settings.known], station.columns)


def _check_inputs(*training: pd.DataFrame) -> None:
    for name, column in (pair for table in training for pair in table.items()):
        if not column.notna().any():
            raise InputError(f'the input "{name}" has no values in the training period.')


def _check_strata(task: Task) -> None:
    if task.strata and task.history.season_length == 1:
        raise InputError("strata are sets of months, and this record is annual. Drop --strata.")
    blocks = (task.split.validation, task.split.test)
    for name, months in task.strata.items():
        counts = [int(task.scored(block, months).sum(axis=0).min()) for block in blocks]
        if any(count < fewest for count, fewest in zip(counts, _FEWEST_IN_STRATUM, strict=True)):
            raise InputError(
                f'the stratum "{name}" has {counts[0]} values to validate on and {counts[1]} to '
                f"test on, and needs {_FEWEST_IN_STRATUM[0]} and {_FEWEST_IN_STRATUM[1]}. "
                "Give it more months."
            )


def _gap_notes(history: History, train_end: int) -> list[str]:
    missing = np.flatnonzero(~history.mask)
    if not len(missing):
        return []
    tested = int(np.sum(missing >= train_end))
    return [
        f"{history.target.name} has no value for {len(missing)} of {len(history)} "
        f"{STEP_NAMES[history.season_length]}s"
        + (f", {tested} of them in the test period" if tested else "")
        + ". Gaps are filled from their past where a model needs that, and are never scored."
    ]
