"""Arranges the rows of a file of weather forecasts by issue, member and lead time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.data.forecast_tables import ForecastTable, plain_name
from hydroarena.data.series.station import column_named
from hydroarena.data.series.usual_names import usual_columns
from hydroarena.errors import InputError, joined
from hydroarena.sdk.weather_forecasts import WeatherForecasts
from hydroarena.study.planning.targets import Source
from hydroarena.study.planning.weather_forecasts.plausibility import size_notes
from hydroarena.units import Measure, UnitError, same_unit
from hydroarena.weather.columns import MEANINGS

_DAY = np.timedelta64(1, "D")
_GRIB_NAMES = {"tp": "precip", "apcp": "precip", "2t": "tmean", "mn2t": "tmin", "mx2t": "tmax"}
_MOST_CELLS = 100_000_000
_FEWEST_RISES = 6  # in a row, before values are taken for a running total


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows of a forecast file, as arrays sorted by issue, member and date."""

    issued: np.ndarray
    members: np.ndarray
    dates: np.ndarray
    values: np.ndarray
    """The forecast values, with a column for each input."""

    def __getitem__(self, rows: np.ndarray) -> "_Rows":
        return _Rows(self.issued[rows], self.members[rows], self.dates[rows], self.values[rows])

    @property
    def continues(self) -> np.ndarray:
        """True where a row has the same issue and member as the row before."""
        same = (self.issued[1:] == self.issued[:-1]) & (self.members[1:] == self.members[:-1])
        return np.append(False, same)


def forecasts_for(
    table: ForecastTable, source: Source, late: Collection[str]
) -> tuple[WeatherForecasts, list[str]]:
    """Return one station's rows as forecasts of the source's inputs, in their units, and notes."""
    observed = source.inputs if source.detail.days is None else source.detail.days
    length = calendars.season_length_of(observed.index)
    if length not in (12, 365):
        raise InputError("--weather-forecasts needs a record of days or of months.")
    columns, notes = _columns(table, source, late)
    measures = [source.detail.measures.get(name, Measure()) for name in columns]
    members, labels = np.zeros(len(table), int), [""]
    if "member" in table:
        members, labels = pd.factorize(table.frame["member"])
    issued = table.dates("issued" if "issued" in table else "origin")
    values = np.column_stack([table.numbers(name) for name in columns.values()])
    rows = _in_order(_Rows(issued, members, table.dates("date"), values), table)
    step = _step_of(rows, table, length)
    for column, (name, own) in enumerate(columns.items()):
        stated, measure = table.unit_of(own), measures[column]
        # Rain seldom rises day after day, but PET does in spring, and a month's rain may too.
        is_pet = name == source.detail.quantities.get("pet") or usual_columns([name], "pet")
        seasonal = observed[name] if is_pet or step > _DAY else None
        if measure.kind == "total" and _undo_running_total(rows, column, seasonal):
            notes.append(f'"{own}" is a running total since each issue, so its rises are used')
        try:
            notes += _convert(rows, column, own, stated, measure, step)
        except UnitError as error:
            raise InputError(
                f'{table.source}: "{own}" is in other units than the input "{name}": {error}.'
            ) from None
    totals = np.array([measure.kind == "total" and not measure.is_rate for measure in measures])
    if step < _DAY:
        kinds = [measure.kind for measure in measures]
        rows = _whole_periods(rows, "D", step, kinds)
        notes.append("the values within each day were combined, and incomplete days left out")
    monthly = bool(step > _DAY) or length == 12
    if monthly and step <= _DAY:
        rows = _whole_periods(rows, "M", _DAY, ["mean"] * len(columns))
    if length == 12:
        rows.values[:, totals] *= calendars.step_days(rows.dates, 12)[:, None]
    if "issued" not in table:  # an origin is the last step that was observed
        rows.issued[:] = calendars.shift(rows.issued, 1, 12 if monthly else 365)
    issues, cube = _arranged(rows, monthly, list(labels), table, notes)
    summed = [length == 365 and measure.kind == "total" for measure in measures]
    forecasts = WeatherForecasts(issues, cube, list(columns), summed)
    pairs = zip(columns.values(), measures, strict=True)
    checked = [bool(table.unit_of(own) and measure.unit) for own, measure in pairs]
    return forecasts, notes + size_notes(forecasts, observed, checked, table.source)


def _columns(
    table: ForecastTable, source: Source, late: Collection[str]
) -> tuple[dict[str, str], list[str]]:
    """Return the file's column for each input that it forecasts, and notes.

    Inputs that are known need no forecast. The `late` ones stand at other dates than their own.
    """
    inputs = [name for name in source.inputs if name not in (*source.detail.known, *late)]
    found: dict[str, str] = {}
    for own in table.value_columns:
        alike = [n for n in inputs if plain_name(n) == plain_name(own)]
        for quantity in MEANINGS:
            if usual_columns([_GRIB_NAMES.get(plain_name(own), own)], quantity):
                alike += [source.detail.quantities.get(quantity), *usual_columns(inputs, quantity)]
        names = (column_named(own, inputs), *alike)
        if name := next((name for name in names if name in inputs and name not in found), None):
            found[name] = own
    if not found:
        listed = (
            f"are {joined(inputs)}"
            if inputs
            else "are none, apart from any with --known or --delay"
        )
        raise InputError(
            f"{table.source} forecasts {joined(table.value_columns) or 'nothing'}, and the "
            f"study's inputs {listed}. Give the observed weather with --inputs, and use the same "
            "names in both files."
        )
    notes = [f'"{own}" is taken as "{name}"' for name, own in found.items() if own != name]
    if unused := [own for own in table.value_columns if own not in found.values()]:
        notes.append(f"not used, as they match no input that lacks its future: {joined(unused)}")
    return {name: found[name] for name in inputs if name in found}, notes


def _in_order(rows: _Rows, table: ForecastTable) -> _Rows:
    """Sort the rows, and drop repeats. Refuse two different values for one date."""
    order = np.lexsort((rows.dates, rows.members, rows.issued))
    rows = rows[order]
    repeats = np.flatnonzero(rows.continues[1:] & (rows.dates[1:] == rows.dates[:-1])) + 1
    same = np.isclose(rows.values[repeats], rows.values[repeats - 1], 0, 0, equal_nan=True)
    if len(differing := repeats[~same.all(axis=1)]):
        raise InputError(
            f"{table.place(table.frame.index[order[differing[0]]])}: an earlier row has other "
            'values for the same issue and date. Tell them apart in a column "member" or "series".'
        )
    return rows[np.delete(np.arange(len(order)), repeats)] if len(repeats) else rows


def _step_of(rows: _Rows, table: ForecastTable, season_length: int) -> np.timedelta64:
    """Return the time between a forecast's values. A month is given as 30 days."""
    gaps = np.diff(rows.dates)[rows.continues[1:]]
    if not len(gaps):  # each issue has one date
        firsts = (rows.dates.astype("datetime64[M]") == rows.dates).all() and len(rows.dates) > 1
        return 30 * _DAY if season_length == 12 or firsts else _DAY
    step: np.timedelta64 = gaps.min()
    if step >= 28 * _DAY:
        return 30 * _DAY
    if step > _DAY or _DAY % step or (step < _DAY and np.median(gaps) > step):
        raise InputError(
            f"{table.source}: its values are {step / np.timedelta64(1, 'h'):g} hours or more "
            "apart. Give days, months, or even steps within the day."
        )
    return step


def _undo_running_total(rows: _Rows, column: int, seasonal: pd.Series | None) -> bool:
    """Turn values accumulated over a forecast into amounts per step.

    Say whether that was needed. `seasonal` is the observed column, if the time of year alone can
    make it rise at every step.
    """
    values, continues = rows.values[:, column], rows.continues
    rises = np.where(continues, np.diff(values, prepend=0), np.nan)
    rounding = 1e-3 * np.nanmax(np.abs(values), initial=0)
    if (rises > rounding).sum() < _FEWEST_RISES or (rises < -rounding).any():
        return False
    if seasonal is not None and _rises_with_the_season(rows[np.isfinite(values)], column, seasonal):
        return False
    values[:] = np.where(continues, np.maximum(rises, 0), values)
    return True


def _rises_with_the_season(rows: _Rows, column: int, observed: pd.Series) -> bool:
    """Say whether forecasts grow from their first step more as the usual amounts do than as the
    running total of those does. This depends on neither their unit nor their bias.
    """
    by_month = observed.groupby(calendars.months_of(observed.index.to_numpy())).mean()
    usual = pd.Series(by_month.reindex(calendars.months_of(rows.dates)).to_numpy())
    firsts = ~rows.continues
    running = usual.groupby(np.cumsum(firsts)).cumsum()
    candidates = pd.Series(rows.values[:, column]), usual, running
    with np.errstate(divide="ignore", invalid="ignore"):
        given, plain, summed = (np.log(c.mean() / c[firsts].mean()) for c in candidates)
        return bool(abs(given - plain) < abs(given - summed))


def _convert(
    rows: _Rows, column: int, name: str, unit: str, measure: Measure, step: np.timedelta64
) -> list[str]:
    """Convert a column to the input's unit in place, with notes. Totals become amounts per day."""
    days = calendars.step_days(rows.dates, 12) if step > _DAY else np.array(step / _DAY)
    values, notes, total = rows.values[:, column], [], measure.kind == "total"
    if unit and not measure.unit:
        notes.append(f'"{name}" is in {unit}, and is not converted: the record states no unit')
    elif unit and not same_unit(unit, measure.unit):
        values[:] = Measure(unit, measure.kind).convert(values, measure.unit, days)
        notes.append(f'"{name}" was converted from {unit} to {measure.unit}')
    elif not unit and total and measure.parsed and measure.is_rate:
        # Beside a record in mm/day, rain for six hours or for a month is in mm.
        values[:] = Measure(measure.parsed.amount, "total").convert(values, measure.unit, days)
    if total and not measure.is_rate:
        values /= days
    return notes


def _whole_periods(rows: _Rows, unit: str, step: np.timedelta64, kinds: Sequence[str]) -> _Rows:
    """Aggregate forecast steps to days or months, dropping periods that lack any step."""
    periods = rows.dates.astype(f"datetime64[{unit}]")
    firsts = np.flatnonzero(~rows.continues | np.append(True, periods[1:] != periods[:-1]))
    counts = np.diff(firsts, append=len(periods))
    values = np.add.reduceat(rows.values, firsts) / counts[:, None]
    for column, kind in enumerate(kinds):
        if extreme := {"min": np.minimum, "max": np.maximum}.get(kind):
            values[:, column] = extreme.reduceat(rows.values[:, column], firsts)
    days = calendars.step_days(periods[firsts], 12 if unit == "M" else 365)
    dates = periods[firsts].astype(rows.dates.dtype)
    combined = _Rows(rows.issued[firsts], rows.members[firsts], dates, values)
    return combined[counts == days * (_DAY // step)]


def _arranged(
    rows: _Rows, monthly: bool, labels: list[str], table: ForecastTable, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return when each issue was ready, and the values by issue, member, lead and column."""
    unit, word = ("datetime64[M]", "month") if monthly else ("datetime64[D]", "day")
    days = rows.issued.astype("datetime64[D]")
    # An issue without a time of day, whose forecasts start on the next day, came during its own.
    during = (rows.issued > days) | (not monthly and not (rows.dates < days + _DAY).any())
    days = calendars.later(days, during.astype(int))
    ready = calendars.later(days.astype(unit), (days.astype(unit) < days).astype(int))
    leads = (rows.dates.astype(unit) - ready).astype(np.int64)
    usable = (leads >= 0) & np.isfinite(rows.values).any(axis=1)
    if not usable.any():
        raise InputError(
            f"{table.source} has no value for a whole {word} after its issue. Check that "
            '"issued" says when each forecast was made, and "date" what it is for.'
        )
    rows, leads = rows[usable], leads[usable]
    issues, issue = np.unique(ready[usable], return_inverse=True)
    newest = rows.issued == rows.issued[np.searchsorted(issue, issue, "right") - 1]
    shape = len(issues), len(labels), int(leads.max()) + 1, rows.values.shape[1]
    if np.prod(shape, dtype=float) > _MOST_CELLS:
        raise InputError(
            f"{table.source} has {shape[0]:,} issues, {shape[1]:,} members and dates up to "
            f"{shape[2]:,} {word}s ahead, which is too many to hold. Check the dates, and number "
            "the members alike in every issue."
        )
    values = np.full(shape, np.nan, np.float32)
    values[issue[newest], rows.members[newest], leads[newest]] = rows.values[newest]
    made = rows.issued[np.searchsorted(issue, np.arange(len(issues)), "right") - 1]
    return issues, _whole_members(values, labels, made, notes)


def _whole_members(
    values: np.ndarray, labels: list[str], issued: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Drop from each issue the members that lack some values, and move the complete ones first."""
    given = np.isfinite(values)
    whole = (given == given.any(axis=1, keepdims=True)).all(axis=(2, 3))
    whole = np.where(whole.any(axis=1, keepdims=True), whole, given.any(axis=(2, 3)))
    if not whole.all():
        issue, member = np.argwhere(~whole)[0]
        notes.append(
            f"member {labels[member]} is missing or incomplete in the issue of "
            f"{str(issued[issue])[:10]}. Members are left out of {(~whole).any(axis=1).sum():,} "
            f"of the {len(whole):,} issues, and the others are used"
        )
    values[~whole] = np.nan
    order = np.argsort(~whole, axis=1, kind="stable")[:, : whole.sum(axis=1).max()]
    return values[np.arange(len(values))[:, None], order]
