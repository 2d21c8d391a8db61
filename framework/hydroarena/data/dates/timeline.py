"""Convert years, months and days to time stamps, in the Gregorian or the Solar Hijri calendar."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import jdatetime
import numpy as np
import pandas as pd

from hydroarena.calendars import later
from hydroarena.data.options import ReadOptions
from hydroarena.errors import InputError

HOUR, DAY = 3600, 86_400
THIRTY_DAY_STEP = DAY // 2
"""The seconds between the days of a 360-day calendar at first, so that 30 fit in February."""
_HIJRI_LAG = 621
_HIJRI_YEARS = range(1270, 1460)
_HIJRI_MONTH_STARTS = np.cumsum([0] + [31] * 6 + [30] * 5)


@dataclass(frozen=True, eq=False)
class DateParts:
    """Each row's year, month, day and time. Parts that the table does not give are None."""

    year: np.ndarray
    month: np.ndarray | None = None
    day: np.ndarray | None = None
    seconds: np.ndarray | None = None
    """Seconds since the day began. They may span many days, as for a day of the year."""
    solar_hijri: bool = False
    spans_two_years: bool = False
    is_water_year: bool = False
    month_name: str | None = None
    """The name of the column of months, if there is one."""
    year_stands_alone: bool = False
    """True if the year has its own column, and so may be a water year. One in a date never is."""
    utc_offsets: np.ndarray | None = None
    """Each row's offset from UTC in seconds, if the times state one."""
    thirty_day_months: bool = False

    def take(self, rows: np.ndarray) -> Self:
        parts = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return replace(self, **{name: part[rows] for name, part in parts.items()})


def is_leap(years: np.ndarray) -> np.ndarray:
    return (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))


def with_dekads(parts: DateParts, numbers: np.ndarray) -> DateParts:
    """Date ten-day steps (dekads), numbered within the month or year, on the 1st, 11th and 21st."""
    of_year = parts.month is None and numbers.max() > 3
    month = (numbers + 2) // 3 if of_year else parts.month
    return replace(parts, month=month, day=1 + 10 * ((numbers - 1) % 3))


def is_solar_hijri(years: np.ndarray, calendar: str | None, hijri_names: bool) -> bool:
    if calendar:
        return calendar == "solar-hijri"
    return hijri_names or int(np.median(years)) in _HIJRI_YEARS


def has_thirty_day_months(parts: DateParts, options: ReadOptions) -> bool:
    """Say whether the calendar is a climate model's: 29 and 30 February, but no day 31."""
    if parts.month is None or parts.day is None or parts.solar_hijri:
        return False
    if options.calendar or parts.thirty_day_months:
        return options.calendar == "360-day" or parts.thirty_day_months
    if parts.day.max() != 30:
        return False
    if options.precedent("calendar") == "360-day":
        return True
    # February alone could be a table padded to 30 days, so a longer month must end early too.
    return {29, 30} <= set(parts.day[parts.month == 2]) and 30 in parts.day[parts.month % 2 == 1]


def with_times(
    parts: DateParts, times: Sequence[tuple[int, int | None]], codes: np.ndarray
) -> DateParts:
    """Add each row's time of day. `times` are the distinct ones, each with any offset from UTC."""
    seconds = np.array([second for second, _ in times])
    # Times that run to 24:00 mark the ends of steps, which belong to the day that they close.
    seconds -= seconds.max() == DAY and seconds.min() > 0
    parts = replace(parts, seconds=seconds[codes] + (0 if parts.seconds is None else parts.seconds))
    if stated := {offset for _, offset in times if offset is not None}:
        offsets = [min(stated) if offset is None else offset for _, offset in times]
        parts = replace(parts, utc_offsets=np.array(offsets)[codes])
    return parts


def with_century(
    years: np.ndarray, first_year: int | None, solar_hijri: bool, source: str
) -> np.ndarray:
    """Expand two-digit years, choosing the shortest span that ends no later than next year."""
    present = np.unique(years)
    moves = (np.diff(years) + 50) % 100 - 50
    if len(present) == 100:
        if not (set(moves) <= {0, 1} or set(moves) <= {0, -1}):
            raise InputError(
                f"{source}: two-digit years cover a century and the rows are not in order. Write "
                "the years in full."
            )
        running = years[0] + np.concatenate([[0], np.cumsum(moves)])
    else:
        after_gap = present[np.argmax((present - np.roll(present, 1) - 1) % 100)]
        start = after_gap if first_year is None else first_year % 100
        running = start + (years - start) % 100
    if first_year is not None:
        return running - (running.min() - first_year) // 100 * 100
    latest = datetime.date.today().year + 1 - _HIJRI_LAG * solar_hijri
    return running + (latest - running.max()) // 100 * 100


def to_instants(parts: DateParts) -> np.ndarray:
    """Return each row's time stamp, to the second, with NaT where the date does not exist."""
    year = parts.year
    month = np.ones_like(year) if parts.month is None else parts.month
    day = np.ones_like(year) if parts.day is None else parts.day
    valid = (year >= 1) & (year <= 9000 + 999 * (not parts.solar_hijri))
    valid &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    year, month, day = (np.where(valid, part, 1) for part in (year, month, day))
    if parts.thirty_day_months:
        starts = _months(year, month).astype("datetime64[s]")
        instants = later(starts, (day - 1) * THIRTY_DAY_STEP)
        return np.where(valid & (day <= 30), instants, np.datetime64("NaT", "s"))
    if not parts.solar_hijri:
        codes, months = pd.factorize(_months(year, month).astype(np.int64))
        starts, ends = (
            (months + n).astype("datetime64[M]").astype("datetime64[D]")[codes] for n in (0, 1)
        )
        days = later(starts, day - 1)
        valid &= days < ends
    elif parts.day is None or _one_day_a_month(parts, year * 12 + month, day):
        # Farvardin runs from about 21 March, so April holds most of it.
        days = _months(year + _HIJRI_LAG, month + 3).astype("datetime64[D]")
    else:
        days = later(_new_years(year), _HIJRI_MONTH_STARTS[month - 1] + day - 1)
        valid &= ((month <= 6) | (day <= 30)) & (days < _new_years(year + 1))
    instants = later(days.astype("datetime64[s]"), 0 if parts.seconds is None else parts.seconds)
    return np.where(valid, instants, np.datetime64("NaT", "s"))


def _months(year: np.ndarray, month: np.ndarray) -> np.ndarray:
    return ((year - 1970) * 12 + month - 1).astype("datetime64[M]")


def _one_day_a_month(parts: DateParts, months: np.ndarray, day: np.ndarray) -> bool:
    timed = parts.seconds is not None and parts.seconds.max() > DAY
    return not timed and 1 < len(np.unique(months)) == len(np.unique(months * 32 + day))


def _new_years(years: np.ndarray) -> np.ndarray:
    distinct, positions = np.unique(years, return_inverse=True)
    days = [jdatetime.date(int(year), 1, 1).togregorian() for year in distinct]
    return np.array(days, dtype="datetime64[D]")[positions]
