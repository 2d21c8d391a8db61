"""Ensemble streamflow prediction (Day 1985): run today's stores with each past year's weather."""

from dataclasses import dataclass

import numpy as np

FEWEST_TRACES = 5
_MOST_FILLED = 0.1  # of a trace's steps, unless too few years do better


@dataclass(frozen=True, eq=False)
class Climate:
    """The training period's weather, from which ESP takes its traces."""

    dates: np.ndarray
    """The dates: days or months, according to the model's time step."""
    weather: np.ndarray
    filled: np.ndarray
    """True where any of the weather was missing."""

    def traces(self, begins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find each past year's weather trace for forecasts that begin on these dates.

        Returns each trace's first row, by forecast and year, and whether the trace is usable, by
        forecast, year and period. `ends` has a row for each forecast: the number of model steps up
        to the end of each period. A forecast from within the training period does not get its own
        year.
        """
        starts, whole, measured = self._traces(begins, ends)
        if measured is whole:
            return starts, whole
        counts = measured.sum(axis=1, keepdims=True)
        # One or two measured years would stand for the climate, however wet they were.
        enough = counts >= np.minimum(FEWEST_TRACES, whole.sum(axis=1, keepdims=True) / 2)
        return starts, np.where(enough, measured, whole)

    def fewest_years(self, length: int) -> int:
        """Count the past years with measured weather for `length` steps, from the worst start
        month.
        """
        months = self.dates[-1].astype("datetime64[M]") + np.arange(1, 13)
        _, _, measured = self._traces(months.astype(self.dates.dtype), np.full((12, 1), length))
        return int(measured.sum(axis=1).min())

    def _traces(
        self, begins: np.ndarray, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each trace's first row, whether it is complete, and whether it is mostly
        measured.
        """
        years = self.dates[[0, -1]].astype("datetime64[Y]").astype(np.int64)
        months = begins.astype("datetime64[M]")
        same_months = 12 * np.arange(years[0], years[1] + 1) + months.astype(np.int64)[:, None] % 12
        # In a common year, a trace from the 29th of February starts on the 1st of March.
        dates = same_months.astype("datetime64[M]") + (begins - months)[:, None]
        starts = (dates - self.dates[0]).astype(np.int64)
        room = np.where((starts >= 0) & (dates != begins[:, None]), len(self.dates) - starts, -1)
        whole = ends[:, None] <= room[..., None]
        if not self.filled.any():
            return starts, whole, whole
        stops = starts[..., None] + ends[:, None]
        before = np.append(0, np.cumsum(self.filled))
        filled = before.take(stops, mode="clip") - before.take(starts[..., None], mode="clip")
        return starts, whole, whole & (filled <= _MOST_FILLED * ends[:, None])


@dataclass(frozen=True, eq=False)
class Futures:
    """The weather scenarios for a set of forecasts. A "future" is one trace from one origin."""

    weather: np.ndarray
    """The rows that the futures read, with the columns of `Forcing.weather`."""
    starts: np.ndarray
    """For each future and column, the row that holds its first day or month."""
    origins: np.ndarray
    traces: np.ndarray
    """For each future, the number of its origin and of its trace."""
    ends: np.ndarray
    """For each origin, the number of days or months up to the end of each forecast period."""
    whole: np.ndarray
    """By origin, trace and period: whether the weather reaches to the period's end."""

    def weather_on(self, step: int, futures: np.ndarray) -> np.ndarray:
        """Return these futures' weather on one step ahead.

        Past the table's end, its last row repeats.
        """
        rows = np.minimum(self.starts[futures] + step, len(self.weather) - 1)
        return np.take_along_axis(self.weather, rows, axis=0)

    def by_origin(self, totals: np.ndarray) -> np.ndarray:
        """Rearrange the futures' totals by origin, trace and period, with NaN for incomplete
        traces.
        """
        runs = np.full(self.whole.shape, np.nan)
        runs[self.origins, self.traces] = totals
        runs[~self.whole] = np.nan
        return runs


def futures_of(
    climate: Climate,
    begins: np.ndarray,
    ends: np.ndarray,
    known: np.ndarray,
    given: np.ndarray,
    rows: np.ndarray,
) -> Futures:
    """Return the future weather of forecasts that begin on these dates, for any runoff model.

    `known` marks the columns of the weather that need no trace. Each forecast reads those from
    `given`, starting at its one of `rows`. If all are known, each forecast has a single future.
    """
    if known.all():
        starts, whole = np.zeros((len(ends), 1), int), np.ones((len(ends), 1, ends.shape[1]), bool)
    else:
        starts, whole = climate.traces(begins, ends)
    origins, years = np.nonzero(whole.any(axis=-1))
    own_rows = len(climate.weather) + rows[origins, None]
    columns = np.where(known, own_rows, starts[origins, years, None])
    weather = np.concatenate([climate.weather, given]) if known.any() else climate.weather
    return Futures(weather, columns, origins, years, ends, whole)
