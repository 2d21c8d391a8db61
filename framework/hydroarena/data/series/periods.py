"""Assign time stamps to the days, weeks, months or years that they fall in."""

from dataclasses import dataclass

import numpy as np

from hydroarena.calendars import later, shift
from hydroarena.data.options import ReadOptions


@dataclass(frozen=True)
class Periods:
    season_length: int
    first_month: int = 1
    """The month in which a year begins."""
    named_by_end: bool = False

    @classmethod
    def of(cls, season_length: int, options: ReadOptions) -> "Periods":
        """Create the periods of a time step.

        Years are water years if the options give a first month.
        """
        month = options.first_month or 1
        if season_length != 1 or month == 1:
            return cls(season_length)
        by_end = options.water_year == "end" or (options.water_year != "start" and month >= 7)
        return cls(1, month, by_end)

    def starts(self, instants: np.ndarray) -> np.ndarray:
        """Return the first day of each time stamp's period. Weeks start on Monday."""
        if self.season_length > 12:
            days = instants.astype("datetime64[D]")
            return later(days, -((days.astype(np.int64) + 3) % 7) * (self.season_length == 52))
        months = instants.astype("datetime64[M]")
        if self.season_length == 1:
            months = later(months, -((months.astype(np.int64) + 1 - self.first_month) % 12))
        return months.astype("datetime64[D]")

    def ends(self, starts: np.ndarray) -> np.ndarray:
        """Return the first day after each period."""
        return shift(starts, 1, self.season_length)

    def dates(self, starts: np.ndarray) -> np.ndarray:
        """Return the date that labels each period.

        A water year gets 1 January of the year it is called.
        """
        if self.season_length != 1:
            return starts
        return later(starts.astype("datetime64[Y]"), int(self.named_by_end)).astype(starts.dtype)
