"""An archive of weather forecasts, of which a model sees the issues made up to its origin."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.sdk.dated import read_only
from hydroarena.sdk.side_tables import SideTable
from hydroarena.sdk.weather_correction import WeatherCorrection


@dataclass(frozen=True, eq=False)
class WeatherForecasts(SideTable):
    """Forecasts of the study's inputs, as they were issued.

    A model gets them from `history.side("weather_forecasts")`. They are biased, so it should learn
    a `correction` in `fit`, and read them through that.
    """

    name = "weather_forecasts"
    issued: np.ndarray
    """The first day or month that each issue covers, in order. The issue was made by its start."""
    values: np.ndarray
    """The forecasts, by issue, member, days or months since `issued`, and column. NaN is missing.

    They are in the units of the record before any resampling. If that is daily, a month's value is
    the mean of its days.
    """
    columns: list[str]
    summed: list[bool]
    """For each column, whether resampling adds up its days."""

    def __len__(self) -> int:
        return len(self.issued)

    @property
    def monthly(self) -> bool:
        return self.issued.dtype == np.dtype("datetime64[M]")

    def latest(self, starts: np.ndarray) -> np.ndarray:
        """Return the position of the newest issue made by each date, or -1 if there is none."""
        return self.issued.searchsorted(starts.astype(self.issued.dtype), "right") - 1

    def reach(self, starts: np.ndarray) -> np.ndarray:
        """Say for each date whether the newest issue made by then has values for it or later."""
        issues, found = self.latest(starts), np.zeros(len(starts), bool)
        used, own = np.unique(issues[issues >= 0], return_inverse=True)
        found[issues >= 0] = starts[issues >= 0] < self.ends(used)[own]
        return found

    def ends(self, issues: np.ndarray) -> np.ndarray:
        """Return the first day or month that each of these issues no longer covers."""
        given = np.isfinite(self.values[issues]).any(axis=(1, 3))
        lengths = (given * np.arange(1, given.shape[1] + 1)).max(axis=1)
        return calendars.later(self.issued[issues], lengths)

    def correction(self, observed: pd.DataFrame) -> WeatherCorrection:
        """Estimate the forecasts' bias and their weight at each lead time, from the observations.

        Args:
            observed: The columns as they were measured, such as `history.days` or, if the record
                was not resampled, `history.inputs`.
        """
        return WeatherCorrection.learnt(self, observed)

    def view(self) -> Self:
        return replace(
            self,
            issued=read_only(self.issued),
            values=read_only(self.values),
            columns=list(self.columns),
            summed=list(self.summed),
        )

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> Self:
        count = int(self.latest(np.array([end]))[0]) + 1
        return replace(self, issued=self.issued[:count], values=self.values[:count])

    def arrivals(self) -> np.ndarray:
        return self.issued


@dataclass(frozen=True, eq=False)
class BasinForecasts(WeatherForecasts):
    """The weather forecasts, converted to the columns and units of `Basin.weather`."""

    name = "basin_forecasts"

    def for_errors(self, first: np.datetime64) -> None:
        return None
