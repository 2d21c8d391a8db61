"""Converts a station's columns to the units that --units asks for."""

from dataclasses import replace

from hydroarena.calendars import STEP_NAMES, step_days
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.station import Station
from hydroarena.units import UnitError, parse, same_unit


def in_given_units(station: Station, options: ReadOptions) -> Station:
    """Return the station with each column converted to the unit that --units gives for it."""
    for name, unit in options.units_of(station.columns).items():
        stated = station.measures[name].unit or unit
        try:
            station = _converted(station, name, unit, station.area)
        except UnitError as error:
            fault = f'{station.source}: the column "{name}" is in {stated}, and {error}.'
            remedy = "Check --units."
            if parse(stated) is None:
                remedy = f'If the values are in {unit} already, give --units "{name}={unit}".'
            station = replace(station, faults={name: f"{fault} {remedy}", **station.faults})
            continue
        if not same_unit(stated, unit):
            note = f"converted {name} from {stated} to {unit} (--units)"
            station = replace(station, notes=(*station.notes, note))
    return station


def _converted(station: Station, name: str, unit: str, area: float | None) -> Station:
    """Convert one column, and its daily values too, so that each step stays their sum or mean."""
    measure, frame = station.measures[name], station.frame.copy()
    measure = replace(measure, unit=measure.unit or unit)
    lengths = step_days(frame.index, station.season_length)
    frame[name] = measure.convert(frame[name], unit, lengths, area)
    days = station.days
    if days is not None and not same_unit(measure.unit, unit):
        rate = parse(unit)
        per_step = rate and (rate.per, rate.times) == (STEP_NAMES[station.season_length], 1)
        days = _converted(days, name, rate.amount if rate and per_step else unit, area)
    measures = {**station.measures, name: measure.to(unit)}
    return replace(station, frame=frame, measures=measures, days=days)
