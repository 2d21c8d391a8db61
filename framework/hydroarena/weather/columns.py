"""Converts a station's weather columns to the units that indices and runoff models need."""

from typing import Any

import numpy as np
import pandas as pd

from hydroarena.data.series.station import Station
from hydroarena.errors import InputError
from hydroarena.units import Measure, UnitError, parse

MEANINGS = {
    "precip": "precipitation",
    "tmean": "mean temperature",
    "tmin": "minimum temperature",
    "tmax": "maximum temperature",
    "pet": "PET",
    "balance": "water balance",
    "wind": "wind speed",
    "humidity": "relative humidity",
    "radiation": "solar radiation",
    "sunshine": "sunshine",
    "flow": "flow",
}
NEEDED_UNITS = {
    **dict.fromkeys(("precip", "pet", "balance"), "mm"),
    **dict.fromkeys(("tmean", "tmin", "tmax"), "°C"),
    "wind": "m/s",
    "humidity": "%",
    "radiation": "MJ/m2/day",
    "sunshine": "h/day",
}
"""The units that the formulas need, assumed where none is stated. Depths are totals per step."""
_ROUNDING = 0.01  # mm; packed NetCDF files give a dry step as a little less than zero
_HOURS = 24


def in_index_units(station: Station, column: str, quantity: str) -> tuple[pd.Series, list[str]]:
    """Convert a monthly column to the unit that an index needs, and return it with any notes."""
    values = station.column(column)
    return converted(values, station.measure(column), quantity, values.index.days_in_month)


def converted(
    values: pd.Series, measure: Measure, quantity: str, days: Any
) -> tuple[pd.Series, list[str]]:
    """Convert a column to its quantity's unit in `NEEDED_UNITS`, with notes.

    Steps last `days` days.
    """
    if quantity not in NEEDED_UNITS:
        return values, []
    name, wanted, days = values.name, NEEDED_UNITS[quantity], np.asarray(days)
    source = _with_its_time(values, measure, quantity)
    try:
        result = source.convert(values, wanted, days) if source.unit else values
    except UnitError as error:
        remedy = f'Correct the unit, or convert the column and head it "{quantity} ({wanted})".'
        if measure.parsed is None:
            remedy = f'State the unit, like --units "{name}={wanted}".'
        raise InputError(f'"{name}" is the {MEANINGS[quantity]}, and {error}. {remedy}') from None
    notes = []
    if not np.allclose(result, values, rtol=1e-9, atol=0, equal_nan=True):
        stated = measure.unit or "hours a month"
        wanted += " a month" if wanted == "mm" and days.max() > 1 else ""
        notes.append(f'Column "{name}" was converted from {stated} to {wanted}.')
    if quantity == "precip" and (dry := result.between(-_ROUNDING, 0, "left")).any():
        notes.append(
            f'Column "{name}" is less than {_ROUNDING} mm below zero {dry.sum():,} times. That is '
            "taken for rounding, and read as 0."
        )
        result = result.mask(dry, 0.0)
    return result, notes


def _with_its_time(values: pd.Series, measure: Measure, quantity: str) -> Measure:
    """Infer whether sunshine or radiation is per day or per month, which files often leave out."""
    if quantity not in ("sunshine", "radiation"):
        return measure
    text = measure.unit or ("h" if quantity == "sunshine" else "")
    unit = parse(text)
    if unit is None or unit.per:
        return measure
    if quantity == "sunshine":
        hours = values.dropna().iloc[:12].max() * unit.size / 3600
        monthly = measure.kind == "total" or hours > _HOURS
    else:
        monthly = measure.kind == "total"
    return Measure(text, "total") if monthly else Measure(f"{text}/day")
