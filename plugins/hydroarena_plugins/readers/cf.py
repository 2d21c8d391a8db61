"""The dates, numbers and units of NetCDF variables, by the CF conventions."""

import re
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from hydroarena import InputError

_TIME_NAMES = ("time", "valid_time", "date")
_OFFSET = re.compile(r"(.*\d:\d\d?(?:\.\d*)?) *(?:UTC|GMT)? *([+-])([01]?\d):?(\d\d)?")

_ACCUMULATED = re.compile(r"(precipitation|rainfall|snowfall|evapo\w+|runoff|melt)_amount$")
_STORED = re.compile(r"snow_(amount|thickness)$|_content")


def attribute(owner: Any, name: str) -> str:
    return str(owner.getncattr(name)) if name in owner.ncattrs() else ""


def time_axis(path: Path, data: Any) -> Any:
    axes = [
        variable
        for variable in data.variables.values()
        if variable.ndim == 1 and " since " in attribute(variable, "units").lower()
    ]
    if not axes:
        raise InputError(
            f"{path}: no variable is a time axis, with one dimension and units such as "
            '"days since 1900-01-01". Save the series as CSV.'
        )
    # A forecast's issue time has the same units as the time that its values are for.
    return max(axes, key=lambda axis: (axis.size, axis.name.lower() in _TIME_NAMES))


def model_days(data: Any, time: Any) -> pd.MultiIndex | None:
    """Return each step's year, month and day, if the steps are days of a 360-day calendar."""
    import cftime

    counts, units = time[:], attribute(time, "units")
    if attribute(time, "calendar").lower() not in ("360", "360_day") or np.ma.is_masked(counts):
        return None
    bounds = data.variables.get(attribute(time, "bounds"))
    if bounds is not None and bounds.shape == (len(time), 2):
        counts = bounds[:, 0]
    try:
        found = cftime.num2date(np.ma.getdata(counts), units, "360_day")
        days = [(date.year, date.month, date.day) for date in found]
    except (ValueError, OverflowError, AttributeError):
        return None  # `dates_of` names the cause
    index = pd.MultiIndex.from_tuples(days, names=["year", "month", "day"])
    return index if len(index.unique("day")) == 30 else None


def dates_of(path: Path, data: Any, time: Any) -> tuple[pd.DatetimeIndex, list[str]]:
    """Decode a time axis into dates, with notes. A step with bounds is dated by its start."""
    import cftime

    units, calendar = attribute(time, "units"), attribute(time, "calendar").lower() or "standard"
    counts, notes = time[:], []
    bounds = data.variables.get(attribute(time, "bounds"))
    if bounds is not None and bounds.shape == (len(time), 2):
        start, end = bounds[:].T
        # Only a stamp at the end would fall into the next day or month.
        if np.ma.allequal(counts, end) and not np.ma.is_masked(start) and (start < end).all():
            counts = start
            notes.append("steps are dated by their start, from the bounds of the time axis")
    if calendar in ("360", "360_day") or units.lower().startswith("month"):
        calendar = "360_day"  # the only one in which "months since" has a meaning
    zone = _OFFSET.fullmatch(units.strip())
    try:
        if np.ma.is_masked(counts) or not np.isfinite(counts).all():
            raise ValueError("some times are missing")
        # cftime would move the times to UTC, and with them a local midnight to the day before.
        found = cftime.num2date(np.ma.getdata(counts), zone[1] if zone else units, calendar)
        dates = [
            datetime(d.year, d.month, d.day, d.hour, d.minute, d.second, d.microsecond)
            for d in found
        ]
    except (ValueError, OverflowError) as error:
        raise InputError(
            f'{path}: the times in "{units}" on the {calendar} calendar are not all real dates '
            f"({error}). Convert them to the standard calendar, or to months."
        ) from None
    # Fractions of a day are rounded, so 01:00 may be stored as 00:59:59.97.
    index = pd.DatetimeIndex(np.array(dates, "datetime64[us]")).round("s")
    # Seconds that scatter are rounding too. A steady 23:59:59 is meant, and keeps its day.
    if index.second.nunique() > 1 and index.round("min").nunique() == index.nunique():
        index = index.round("min")
    if not index.normalize().has_duplicates:
        return index, notes
    # Steps within a day are in UTC, unless the units say otherwise. --time-zone can move them.
    offset = timedelta(hours=int(zone[3]), minutes=int(zone[4] or 0)) if zone else timedelta()
    return index.tz_localize(timezone(-offset if zone and zone[2] == "-" else offset)), notes


def numbers_of(variable: Any) -> np.ndarray:
    """Read a variable's values, with NaN for fill values and those outside the valid range."""
    values = np.ma.asarray(variable[...])
    if values.dtype == np.float32:
        # By way of its shortest decimal, or -999.9 would no longer be known as a code.
        distinct, places = np.unique(np.ma.filled(values, np.nan), return_inverse=True)
        return np.array([float(str(number)) for number in distinct])[places].reshape(values.shape)
    return np.ma.filled(values.astype(float), np.nan)


def unit_of(data: Any, variable: Any) -> str:
    """Return a variable's unit, from its own attributes or from Caravan's list of all units.

    That list names variables without endings such as "_sum".
    """
    stem = re.escape(re.sub(r"_(sum|mean|min|max)$", "", variable.name))
    listed = re.search(rf"^\s*{stem}: *(?:.*\[(.*)\]|(.*))", attribute(data, "Units"), re.M)
    unit = attribute(variable, "units") or (listed[1] or listed[2] or "" if listed else "")
    # ERA5's monthly means of daily accumulations keep the unit of one day's.
    if attribute(variable, "GRIB_stepType") == "avgad" and unit.strip():
        return f"{unit.strip().removesuffix(' of water equivalent')}/day"
    return re.sub(r" (day|d|s)(\*\*)?-1$", r"/\1", unit.strip())


def kind_of(variable: Any, time: Any) -> Literal["mean", "total", "min", "max"] | None:
    """Say whether values are means, totals or extremes, from `cell_methods` or `standard_name`."""
    methods = re.findall(
        rf"\b(?:time|{re.escape(time.name)}): *(?:\w+: *)*(\w+)",
        attribute(variable, "cell_methods"),
    )
    # "time: maximum within days time: mean over days" is a mean.
    method = methods[-1] if methods else ""
    name = attribute(variable, "standard_name")
    if method == "sum" or _ACCUMULATED.search(name):
        return "total"
    if method in ("minimum", "maximum"):
        return "min" if method == "minimum" else "max"
    return "mean" if method in ("mean", "point") or _STORED.search(name) else None
