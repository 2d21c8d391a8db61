"""A fixed season of the year, such as April to July, and the months in which it is forecast."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from hydroarena.calendars import MONTH_NAMES, MONTHS, months_of, step_days
from hydroarena.sdk.side_tables import SideTable

_USUAL_NOTICE = 3  # months before the season starts, as 1 January is for April


@dataclass(frozen=True)
class Season:
    """A season from month `first` to month `last` (1 to 12), and the months of its forecasts.

    A forecast issued on the first of a month is for the next season to end.
    """

    first: int
    last: int
    issue_months: tuple[int, ...]
    """The months on whose first day a forecast is issued, from the earliest to the latest."""

    @classmethod
    def of(cls, first: int, last: int, issue_months: tuple[int, ...] = ()) -> Self:
        """Create a season.

        By default, issues run from 3 months before it to its last month but one.
        """
        length = (last - first) % 12 + 1
        usual = range(min(length, 2), min(length + _USUAL_NOTICE, 12) + 1)
        leads = {(last - month) % 12 + 1 for month in issue_months} or set(usual)
        return cls(first, last, tuple((last - n) % 12 + 1 for n in sorted(leads, reverse=True)))

    def __str__(self) -> str:
        return "-".join(dict.fromkeys(MONTHS[m - 1].lower() for m in (self.first, self.last)))

    @property
    def words(self) -> str:
        """The season's name, such as "April–July"."""
        return "–".join(dict.fromkeys(MONTH_NAMES[m - 1] for m in (self.first, self.last)))

    @property
    def length(self) -> int:
        return (self.last - self.first) % 12 + 1

    @property
    def reach(self) -> int:
        """The number of months from the first issue to the season's end."""
        return int(self.months_left(self.issue_months[0]))

    @property
    def main_issue(self) -> int:
        """The issue month nearest to the season's start, such as April for April to July."""
        return min(self.issue_months, key=lambda month: abs(self.months_left(month) - self.length))

    def months_left(self, issue_month: np.ndarray | int) -> np.ndarray:
        """Count the months from the start of an issue month to the season's end: 1 to 12."""
        return (self.last - np.asarray(issue_month)) % 12 + 1


@dataclass(frozen=True, eq=False)
class SeasonVolume(SideTable):
    """A side table that marks a study of a season, and says how months add up to its volume."""

    name = "season"
    first: int
    last: int
    issue_months: list[int]
    factor: float
    """The volume of a month whose value is 1, or of each of its days if `by_days`."""
    by_days: bool
    totals: list[str]
    """The inputs that are totals over each month, as rain is."""

    def view(self) -> Season:
        return Season(self.first, self.last, tuple(self.issue_months))

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> Self:
        return self

    def for_errors(self, first: np.datetime64) -> None:
        return None

    def per_value(self, dates: np.ndarray) -> np.ndarray:
        """Return the volume that a value of 1 stands for in each of these months."""
        return self.factor * (step_days(dates, 12) if self.by_days else np.ones(dates.shape))

    def holds(self, dates: np.ndarray) -> np.ndarray:
        """Mark the months that lie in the season."""
        return (months_of(dates) - self.first) % 12 < self.view().length


def issue_day(month: int) -> str:
    """Write a month's issue date, such as "1 April"."""
    return f"1 {MONTH_NAMES[month - 1]}"
