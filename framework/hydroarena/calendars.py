"""Date arithmetic on regular calendars. `season_length` is the steps a year: 1, 12, 52 or 365."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hydroarena.errors import InputError

SEASON_LENGTHS = {"annual": 1, "monthly": 12, "weekly": 52, "daily": 365}
FREQUENCY_NAMES = {length: name for name, length in SEASON_LENGTHS.items()}
STEP_NAMES = {1: "year", 12: "month", 52: "week", 365: "day"}
PANDAS_FREQUENCIES = {1: "YS", 12: "MS", 52: "7D", 365: "D"}
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Not calendar.month_name, which follows the locale.
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)

_STEPS = {1: (12, "M"), 12: (1, "M"), 52: (7, "D"), 365: (1, "D")}
_HARMONICS = 3
_MANY_DATES = 2000


def shift(dates: np.ndarray, steps: np.ndarray | int, season_length: int) -> np.ndarray:
    """Shift dates by a number of time steps. The arguments broadcast."""
    size, unit = _STEPS[season_length]
    return later(dates.astype(f"datetime64[{unit}]"), size * steps).astype(dates.dtype)


def step_days(dates: np.ndarray | pd.Index, season_length: int) -> np.ndarray:
    """Return the length in days of the time step that starts on each date."""
    days = np.asarray(dates).astype("datetime64[D]")
    return (shift(days, 1, season_length) - shift(days, 0, season_length)).astype(np.int64)


def later(dates: np.ndarray | np.datetime64, count: np.ndarray | int) -> np.ndarray:
    """Add `count` of the dates' own unit, such as days.

    NumPy has deprecated adding bare integers.
    """
    return dates + np.asarray(count).astype(f"timedelta64[{np.datetime_data(dates.dtype)[0]}]")


def season_length_of(dates: pd.Index) -> int:
    """Return the steps a year (1, 12, 52 or 365) of regular dates, or raise InputError."""
    if isinstance(dates, pd.DatetimeIndex) and len(dates) > 1:
        stamps = dates.to_numpy()
        for season_length in _STEPS:
            if np.array_equal(stamps, shift(stamps[:1], np.arange(len(stamps)), season_length)):
                return season_length
    raise InputError(
        "The series needs a regular DatetimeIndex: consecutive days, weeks, first days of "
        "months or first days of years, with NaN for missing values."
    )


def date_text(date: pd.Timestamp, season_length: int) -> str:
    """Write a date in ISO order, as a year, a month or a day according to the time step."""
    return date.date().isoformat()[: {1: 4, 12: 7}.get(season_length, 10)]


def months_of(dates: np.ndarray) -> np.ndarray:
    """Return each date's calendar month, from 1 to 12."""
    return seasons_of(dates, 12) + 1


def seasons_of(dates: np.ndarray, season_length: int) -> np.ndarray:
    """Return each date's position in the year, from 0. 29 February shares that of the 28th."""
    if season_length <= 12:
        return _by_day(_months_since_1970, dates) % season_length
    day = _by_day(_day_of_year, dates)
    return day if season_length == 365 else np.minimum(day // 7, 51)


def _months_since_1970(dates: np.ndarray) -> np.ndarray:
    return dates.astype("datetime64[M]").view(np.int64)


def _day_of_year(dates: np.ndarray) -> np.ndarray:
    years = dates.astype("datetime64[Y]")
    day = (dates.astype("datetime64[D]") - years).astype(np.int64)
    year = years.astype(np.int64) + 1970
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return day - (leap & (day >= 59))


def _by_day(function: Callable[[np.ndarray], np.ndarray], dates: np.ndarray) -> np.ndarray:
    """Apply a function to dates, computing it once for each day if the table repeats them often."""
    if dates.ndim > 1 and dates.size > _MANY_DATES:
        days = dates.astype("datetime64[D]").view(np.int64)
        first, last = int(days.min()), int(days.max())
        if last - first < dates.size // 2:
            return function(np.arange(first, last + 1).astype("datetime64[D]"))[days - first]
    return function(dates)


def seasonal_mean(values: np.ndarray, seasons: np.ndarray, season_length: int) -> np.ndarray:
    """Compute the mean at each position in the year, ignoring NaN.

    Weeks and days have too few values each, so their means are smoothed by three harmonics.
    A position that was never observed is interpolated from its neighbours.
    """
    known = np.isfinite(values)
    if not known.any():
        return np.full(season_length, np.nan)
    counts = np.bincount(seasons[known], minlength=season_length)
    sums = np.bincount(seasons[known], values[known], minlength=season_length)
    positions, seen = np.arange(season_length), counts > 0
    means = sums[seen] / counts[seen]
    if len(means) < season_length:
        means = np.interp(positions, positions[seen], means, period=season_length)
    if season_length <= 12:
        return means
    spectrum = np.fft.rfft(means)
    spectrum[_HARMONICS + 1 :] = 0
    return np.fft.irfft(spectrum, season_length)


def distinct(keys: np.ndarray) -> np.ndarray:
    """Return `np.unique(keys)`, many times faster for instants, which are mostly in order."""
    ordered = np.sort(keys.view(np.int64), kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0].view(keys.dtype)
