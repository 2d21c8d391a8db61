"""Put monthly series on a continuous calendar, and results back on the caller's dates."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from hydroarena.calendars import later, months_of
from hydroarena.errors import InputError

Date: TypeAlias = str | int | datetime.date | np.datetime64 | pd.Period


@dataclass(frozen=True, eq=False)
class Months:
    """The continuous run of months from a series' first date to its last."""

    dates: np.ndarray
    """The consecutive months, as datetime64[M]."""
    index: pd.Index
    """The caller's own dates."""
    rows: np.ndarray
    """The position in `dates` of each of the caller's dates."""

    @classmethod
    def of(cls, series: pd.Series, what: str) -> Months:
        stamps = _stamps(series, what)
        dates = later(stamps.min(), np.arange(np.ptp(stamps.astype(np.int64)) + 1))
        return cls(dates, series.index, (stamps - dates[0]).astype(np.int64))

    @property
    def calendar(self) -> np.ndarray:
        """Return each month's number, from 1 to 12."""
        return months_of(self.dates)

    @property
    def days(self) -> np.ndarray:
        """Return the number of days in each month."""
        return (later(self.dates, 1).astype("datetime64[D]") - self.dates).astype(np.int64)

    def take(self, series: pd.Series, what: str) -> np.ndarray:
        """Return a series' values for these months, with NaN where it has none."""
        rows = self.rows
        if getattr(series, "index", None) is not self.index:
            rows = (_stamps(series, what) - self.dates[0]).astype(np.int64)
        try:
            numbers = series.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(f"The {what} holds text. Convert it with pandas.to_numeric.") from None
        inside = (rows >= 0) & (rows < len(self.dates))
        values = np.full(len(self.dates), np.nan)
        values[rows[inside]] = numbers[inside]
        self.refuse(np.isinf(values), values, what, "Correct it, or mark it as missing.")
        return values

    def refuse(self, wrong: np.ndarray, values: np.ndarray, what: str, remedy: str) -> None:
        """Raise InputError for the first wrong value, if there is one."""
        if wrong.any():
            first = int(wrong.argmax())
            raise InputError(f"The {what} is {values[first]:g} in {self.dates[first]}. {remedy}")

    def give(self, values: np.ndarray, name: str) -> pd.Series:
        """Turn an array of values for these months into a Series on the caller's dates."""
        return pd.Series(values[self.rows], self.index, name=name)

    def between(self, start: Date | None, end: Date | None) -> slice:
        """Return the slice of months from `start` to `end`, inclusive. A bare year counts whole."""
        numbers = self.dates.astype(np.int64)
        first = numbers[0] if start is None else calibration_month(start, "start").ordinal
        last = numbers[-1] if end is None else calibration_month(end, "end").ordinal
        if start is not None and end is not None and first > last:
            raise InputError(f"The calibration period starts in {start}, after its end in {end}.")
        return slice(int(numbers.searchsorted(first)), int(numbers.searchsorted(last, "right")))


def calibration_month(date: Date, edge: Literal["start", "end"]) -> pd.Period:
    """Parse a date or a year as the first or the last month of a calibration period."""
    try:
        return pd.Period(str(date)).asfreq("M", how=edge)
    except (ValueError, AttributeError):
        raise InputError(
            f'The calibration {edge} "{date}" is not a date. Write it like 2000-12, or give a year.'
        ) from None


def _stamps(series: pd.Series, what: str) -> np.ndarray:
    index = series.index if isinstance(series, pd.Series) else None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"The {what} must be a pandas Series with a date for each value.")
    if index.empty:
        raise InputError(f"The {what} has no values. Check the dates that you selected.")
    if index.tz is not None:
        index = index.tz_localize(None)
    stamps = index.values.astype("datetime64[M]")
    ordered = np.sort(stamps)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise InputError(
            f"The {what} has several values in {repeated[0]}, and a drought index needs one a "
            "month. Take monthly totals of precipitation and monthly means of the rest."
        )
    return stamps
