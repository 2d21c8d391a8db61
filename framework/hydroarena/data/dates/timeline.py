"""Years, months and days become instants, in the Gregorian or the Solar Hijri calendar."""

import datetime
from dataclasses import dataclass, replace
from typing import Self

import jdatetime
import numpy as np

from hydroarena.calendars import later
from hydroarena.errors import InputError

DAY = 86_400
_HIJRI_LAG = 621
_HIJRI_YEARS = range(1270, 1460)
_HIJRI_MONTH_STARTS = np.cumsum([0] + [31] * 6 + [30] * 5)


@dataclass(frozen=True, eq=False)
class DateParts:
    """The date of each row. DateParts that the table does not give are None."""

    year: np.ndarray
    month: np.ndarray | None = None
    day: np.ndarray | None = None
    seconds: np.ndarray | None = None
    """Since the day began; they may run on for days, as a day of the year does."""
    solar_hijri: bool = False
    spans_two_years: bool = False
    is_water_year: bool = False
    month_name: str | None = None
    """The name of the column of months, if there is one."""
    year_stands_alone: bool = False
    """A year in a column of its own may be a water year. One within a date never is."""

    def take(self, rows: np.ndarray) -> Self:
        parts = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return replace(self, **{name: part[rows] for name, part in parts.items()})


def is_leap(years: np.ndarray) -> np.ndarray:
    return (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))


def with_dekads(parts: DateParts, numbers: np.ndarray) -> DateParts:
    """Ten-day steps, counted through the month or the year, start on the 1st, 11th and 21st."""
    of_year = parts.month is None and numbers.max() > 3
    month = (numbers + 2) // 3 if of_year else parts.month
    return replace(parts, month=month, day=1 + 10 * ((numbers - 1) % 3))


def is_solar_hijri(years: np.ndarray, calendar: str | None, hijri_names: bool) -> bool:
    if calendar:
        return calendar == "solar-hijri"
    return hijri_names or int(np.median(years)) in _HIJRI_YEARS


def with_century(
    years: np.ndarray, first_year: int | None, solar_hijri: bool, source: str
) -> np.ndarray:
    """Two-digit years in full: the shortest span that ends no later than next year."""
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
    """Each row's instant, to the second; NaT where there is no such date."""
    year = parts.year
    month = np.ones_like(year) if parts.month is None else parts.month
    day = np.ones_like(year) if parts.day is None else parts.day
    valid = (year >= 1) & (year <= 9000 + 999 * (not parts.solar_hijri))
    valid &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    year, month, day = (np.where(valid, part, 1) for part in (year, month, day))
    if not parts.solar_hijri:
        months = _months(year, month)
        days = later(months.astype("datetime64[D]"), day - 1)
        valid &= days.astype("datetime64[M]") == months
    elif parts.day is None or _one_day_a_month(parts, year * 12 + month, day):
        # Farvardin runs from about 21 March, so April holds most of it.
        days = _months(year + _HIJRI_LAG, month + 3).astype("datetime64[D]")
    else:
        days = later(_new_years(year), _HIJRI_MONTH_STARTS[month - 1] + day - 1)
        valid &= ((month <= 6) | (day <= 30)) & (days < _new_years(year + 1))
    instants = later(days.astype("datetime64[s]"), 0 if parts.seconds is None else parts.seconds)
    return np.where(valid, instants, np.datetime64("NaT", "s"))


def in_standard_time(seconds: np.ndarray, utc_offsets: np.ndarray) -> np.ndarray:
    """Clock times without daylight saving, if they are finer than days: each day has 24 hours."""
    if len(np.unique(seconds)) <= len(np.unique(utc_offsets)):
        return seconds
    return seconds - (utc_offsets - utc_offsets.min())


def ending_steps(seconds: np.ndarray) -> np.ndarray:
    """Times that run to 24:00 mark the ends of steps, which belong to the day that they close."""
    return seconds - int(seconds.max() == DAY and seconds.min() > 0)


def _months(year: np.ndarray, month: np.ndarray) -> np.ndarray:
    return ((year - 1970) * 12 + month - 1).astype("datetime64[M]")


def _one_day_a_month(parts: DateParts, months: np.ndarray, day: np.ndarray) -> bool:
    timed = parts.seconds is not None and parts.seconds.max() > DAY
    return not timed and 1 < len(np.unique(months)) == len(np.unique(months * 32 + day))


def _new_years(years: np.ndarray) -> np.ndarray:
    distinct, positions = np.unique(years, return_inverse=True)
    days = [jdatetime.date(int(year), 1, 1).togregorian() for year in distinct]
    return np.array(days, dtype="datetime64[D]")[positions]
