"""Convert a history to a runoff model's forcing: weather and flow in its own days or months."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydroarena import History

COLUMNS = ["precip", "pet", "tmean"]
PRECIP, PET, TMEAN = range(3)
_LEAST_SHARE = 0.8  # of a month's days, for their mean to stand for the month's weather


@dataclass(frozen=True, eq=False)
class Forcing:
    dates: np.ndarray
    """The days or months, up to the end of the history's last step."""
    weather: np.ndarray
    """The weather, with a row for each date and the columns of `COLUMNS`."""
    known: np.ndarray
    """True for the weather columns whose future is given, or not needed."""
    given: np.ndarray
    """The known weather, from the first date to the end of the last step to be forecast."""
    flow: np.ndarray
    """The observed flow, in the record's own unit."""
    lasts: np.ndarray
    """For each step of the history, the position of its last date."""

    @classmethod
    def of(cls, history: History, unit: str) -> "Forcing":
        """Extract the forcing from a history.

        `unit` is "D" for a daily model, "M" for a monthly one.
        """
        basin = history.basin
        if basin is None:
            raise ValueError("the record has no weather that a runoff model can use")
        dates, weather = _in_steps(basin.weather, unit)
        flow = history.values
        if unit == "D" and history.days is not None:
            flow = history.days.iloc[:, 0].to_numpy()
        following = history.dates_ahead(np.arange(len(history)), 1)[:, 0].astype(dates.dtype)
        known = np.array([name in basin.known or name not in basin.weather for name in COLUMNS])
        lasts = (following - dates[0]).astype(np.int64) - 1
        return cls(dates, weather, known, _in_steps(basin.known, unit)[1], flow, lasts)

    @property
    def days(self) -> np.ndarray:
        """The length in days of each of the model's time steps."""
        return days_between(self.dates, self.dates + np.ones((), (self.dates - self.dates).dtype))

    def normals(self) -> np.ndarray:
        """Return each calendar month's mean weather.

        A month never observed gets the year's mean.
        """
        table = pd.DataFrame(self.weather)
        means = table.groupby(_months(self.dates)).mean().reindex(range(12))
        return means.fillna(table.mean()).fillna(0.0).to_numpy()

    def filled(self, normals: np.ndarray) -> "Forcing":
        """Return the forcing with each missing weather value replaced by its month's mean."""

        def whole(weather: np.ndarray) -> np.ndarray:
            rows, columns = np.nonzero(np.isnan(weather))
            dates = self.dates[0] + rows.astype((self.dates[0] - self.dates[0]).dtype)
            weather = weather.copy()
            weather[rows, columns] = normals[_months(dates), columns]
            return weather

        return replace(self, weather=whole(self.weather), given=whole(self.given))


def days_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (second.astype("datetime64[D]") - first.astype("datetime64[D]")).astype(np.int64)


def is_daily(dates: pd.Index) -> bool:
    return len(dates) > 1 and (dates[1] - dates[0]).days == 1


def _months(dates: np.ndarray) -> np.ndarray:
    return dates.astype("datetime64[M]").astype(np.int64) % 12


def _in_steps(weather: pd.DataFrame, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the weather's dates and values at the model's time step. An absent column is zero."""
    dates = weather.index.to_numpy().astype(f"datetime64[{unit}]")
    values = np.zeros((len(weather), len(COLUMNS)))
    for column, name in enumerate(COLUMNS):
        if name in weather:
            values[:, column] = weather[name].to_numpy()
    if unit == "D" or not is_daily(weather.index):
        return dates, values
    months, firsts, lengths = np.unique(dates, return_index=True, return_counts=True)
    counts = np.add.reduceat(np.isfinite(values).astype(int), firsts)
    enough = counts >= _LEAST_SHARE * lengths[:, None]
    means = np.add.reduceat(np.nan_to_num(values), firsts) / np.where(enough, counts, np.nan)
    means[:, [PRECIP, PET]] *= lengths[:, None]
    return months, means
