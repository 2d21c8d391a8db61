"""Decide each column's unit, and whether its values are means, totals or states.

The user's flags decide first, then a reader plugin, then the unit, and last the column's name.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from hydroarena.calendars import SEASON_LENGTHS, STEP_NAMES
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.running_totals import is_named_running, is_running
from hydroarena.data.series.station import column_named, split_names
from hydroarena.data.series.usual_names import extreme_named, is_flow, is_state, is_weather_depth
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError, unknown
from hydroarena.units import Kind, Measure, Unit, parse, unit_in_name, without_remarks

_FLAGS: dict[Kind, str] = {"total": "sum", "mean": "mean", "last": "last"}
# A store usually changes in one step by less than this share of its contents.
_STORE_CHANGES = {"day": 0.015, "week": 0.04, "month": 0.1, "year": 0.1}
_EVERY_COLUMN = "all"
_ROLES = ("precip", "pet", "balance", "tmin", "tmax", "flow")


def settled(found: Observations, own: int | None, options: ReadOptions) -> Observations:
    """Give each column its `Measure` (unit and kind), unless it has one.

    Rows must be in time order.

    `own` is the record's season length, or None for any other step.
    """
    step = STEP_NAMES[own] if own else _hourly(found.instants)
    told = _kinds_told(found, options)
    given = options.units_of([name for name in found.values if name not in found.set_aside])
    # A column that a flag or a reader calls "precip" or "tmax" counts as having that name.
    roles = {**found.quantities, **options.columns_named()}
    names = {column_named(c, list(found.values)): q for q, c in roles.items() if q in _ROLES}
    measures, notes = dict(found.measures), list(found.notes)
    for name in [name for name in found.values if name not in measures]:
        if name in found.set_aside and name not in told:
            measures[name] = Measure(stated_unit(found, name))
            continue
        unit = stated_unit(found, name)
        if name in given and options.units_are_by_name and parse(unit) is None:
            unit = ""  # a remark or an unknown spelling, which "--units COL=UNIT" overrules
        kind_in = partial(_kind, found, name, names.get(name, name), step)
        if unit or name not in given:
            measure = Measure(unit, kind_in(unit))
        elif (rate := parse(given[name])) and rate.per:
            measure = _given_rate(given[name], rate, told.get(name) or kind_in(""), step, options)
        else:
            measure = Measure(given[name], kind_in(given[name]))
            if rate and (rate.is_volume or (rate.is_depth and is_flow(name))):
                notes.append(
                    f"{name} has no unit in the file, so nothing is converted: each "
                    f"{step or 'step'}'s value is taken to be in {given[name]} already. If the "
                    "values are rates such as m3/s or cfs, give that unit instead (--units)"
                )
        rate = measure.parsed if measure.is_rate and name not in told else None
        if name in (found.totals or ()) and unit and rate and not rate.is_depth:
            measure = Measure(f"{unit} × steps", "total")  # a reader asks for a plain sum
        if name in told:
            measure = _as_told(measure, names.get(name, name), told[name], step)
        elif options.resample and _is_running_total(found.values[name], name, measure):
            measure = Measure(measure.unit, "total", running=True)
        measures[name] = measure
    measures = {name: measures[name] for name in found.values}
    return replace(found, measures=measures, notes=tuple(notes))


def stated_unit(found: Observations, name: str) -> str:
    """Return the unit that a file gives for a column, beside its name or in it."""
    return without_remarks(found.units.get(name, "")) or unit_in_name(name)


def _hourly(instants: np.ndarray) -> str | None:
    gaps = np.diff(instants[:1000])
    return "h" if len(gaps) and np.median(gaps) == np.timedelta64(1, "h") else None


def _kinds_told(found: Observations, options: ReadOptions) -> dict[str, Kind]:
    """Return the kind of each column named by --sum-columns, --mean-columns or --last-columns."""
    columns = list(found.values)
    every: dict[str, Kind] = {}
    named: dict[str, Kind] = {}
    for kind, flag in _FLAGS.items():
        for name in split_names(getattr(options, f"{flag}_columns"), columns):
            if column := column_named(name, columns):
                if named.setdefault(column, kind) != kind:
                    raise InputError(
                        f'{found.source}: "{column}" is in both --{_FLAGS[named[column]]}-columns '
                        f"and --{flag}-columns. Keep it in one."
                    )
            elif name == _EVERY_COLUMN:
                every = every or dict.fromkeys(columns, kind)
            elif options.resample and not (found.measures or options.has_other_files):
                raise InputError(f"{found.source}: {unknown('column', name, columns)}")
    return every | named


def usual_kind(name: str, unit: str, step: str | None) -> Kind:
    """Guess from a column's name and unit whether its values are totals, means or extremes.

    `step` is the record's time step as a rate would name it, such as "day".
    """
    return extreme_named(name) or ("total" if _is_total(name, unit, step) else "mean")


def _kind(found: Observations, column: str, name: str, step: str | None, unit: str) -> Kind:
    """Decide if a column holds totals, means or extremes, by its reader, name and unit."""
    guess = usual_kind(name, unit, step)
    if guess == "total" and _is_stored_volume(found.values[column], name, unit, step):
        guess = "mean"
    stated = found.kinds.get(column)
    # Some data sets, such as E-OBS, call a day's rain in mm a mean.
    if stated and not (stated == "mean" and guess == "total" and is_weather_depth(name)):
        return stated
    if found.totals is None:
        return guess
    return "total" if column in found.totals else extreme_named(name) or "mean"


def _is_total(name: str, text: str, step: str | None) -> bool:
    """Say whether each value is the water that fell, evaporated or flowed within its step."""
    if is_state(name):
        return False
    unit = parse(text)
    if unit is None:
        return is_weather_depth(name) and not any(sign in text for sign in "/%")
    if unit.is_volume:
        return unit.per is None
    if not unit.is_depth or unit.per not in (None, step):
        return False
    # Millimetres alone suffice, but not kg/m2, in which models also give their stores.
    in_mm = unit.amount == "mm" and "kg" not in text
    return in_mm or is_weather_depth(name) or (is_flow(name) and unit.size < 0.1)


def _is_stored_volume(values: np.ndarray, name: str, text: str, step: str | None) -> bool:
    """Say whether a volume is a reservoir's storage: not named like a flow, and changing slowly."""
    unit, values = parse(text), values[np.isfinite(values)]
    if not (unit and unit.is_volume) or is_flow(name) or is_weather_depth(name) or len(values) < 3:
        return False
    most = _STORE_CHANGES.get(step or "day", _STORE_CHANGES["day"])
    return bool(np.median(np.abs(np.diff(values))) < most * np.median(values))


def _given_rate(
    text: str, unit: Unit, kind: Kind, step: str | None, options: ReadOptions
) -> Measure:
    """Return the measure of a column whose rate unit comes only from --units.

    Resampling keeps it.
    """
    new_step = STEP_NAMES[SEASON_LENGTHS[options.resample]] if options.resample else step
    if kind == "total" and unit.per == new_step != step:
        return Measure(unit.amount, kind)  # "mm/month" for days of rain describes their sums
    return Measure(text, "mean" if kind == "total" else kind)


def _as_told(measure: Measure, name: str, kind: Kind, step: str | None) -> Measure:
    """Apply the user's choice of kind.

    Averaging daily amounts of rain or flow gives a rate per day.
    """
    amounts = measure.kind == "total" and measure.parsed and not measure.is_rate
    if kind == "mean" and amounts and step and (is_weather_depth(name) or is_flow(name)):
        return Measure(f"{measure.unit}/{step}")
    return Measure(measure.unit, kind)


def _is_running_total(values: np.ndarray, name: str, measure: Measure) -> bool:
    return (measure.kind == "total" or is_named_running(name)) and is_running(values)
