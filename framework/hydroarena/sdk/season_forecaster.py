"""The base class for direct models, which forecast a season's volume without its months."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydroarena.calendars import months_of, shift
from hydroarena.sdk.asking import as_array
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History, sides_of
from hydroarena.sdk.season import SeasonVolume


@dataclass(frozen=True, eq=False)
class SeasonRecord:
    """The data for a `SeasonForecaster`: what was known on this issue date, in every year so far.

    `flow` and `inputs` have a row for each of `issue_dates`, so the last is this year's. Their
    second axis holds the 12 months before the issue date, the latest last. Gaps are NaN.

    Examples:
        >>> def latest_inputs(record: SeasonRecord):
        ...     past, this_year = record.inputs[:-1, -1], record.inputs[-1, -1]
        ...     return past, record.volumes, this_year
    """

    issue_dates: np.ndarray
    """The issue date in each past year whose volume is known, and then this year's."""
    season_months: int
    months_left: int
    """The number of months from the issue date to the season's end."""
    volumes: np.ndarray
    """The part of each past season's volume that was still to come on the issue date."""
    flow: np.ndarray
    """Each month's volume, with shape (years + 1, 12)."""
    inputs: np.ndarray
    """The inputs and predictors, with shape (years + 1, 12, columns)."""
    names: list[str]
    """The names of the columns of `inputs`."""
    totals: np.ndarray
    """True for each column that is a month's total, as rain is. False for a mean or a state."""
    history: History
    """The whole record up to the issue date, with its days and its basin."""
    later_inputs: np.ndarray
    """The inputs from the issue date to the season's end, in past years only. Its shape is
    (years, months_left, columns)."""


class SeasonForecaster(Forecaster):
    """A model that forecasts a season's volume directly, in studies with `--season`.

    Implement `forecast_season`. Hydroarena calls it on a new instance for every issue date, with no
    later data, and adds to the answer what has already flowed in the season.

    Examples:
        >>> class RecentYears(SeasonForecaster):
        ...     name = "recent-years"
        ...
        ...     def forecast_season(self, record, levels):
        ...         recent = record.volumes[-15:]
        ...         return recent.mean(), hydroarena.sample_quantiles(recent, levels)
    """

    accepts_gaps = True
    transform: ClassVar[str | None] = "none"
    needs = "a study of a season's volume (--season)"
    long_range = True
    prior_weight: ClassVar[float] = 1.0
    """A factor on the model's weight in the ensemble. One record's few years rank models poorly, so
    a model that has proved better on many other rivers may start ahead."""

    @classmethod
    def suits(cls, history: History) -> bool:
        """Say whether the study forecasts a season, which this kind of model needs.

        Args:
            history: The training period.
        """
        return history.side(SeasonVolume.name) is not None

    def forecast_season(self, record: SeasonRecord, levels: np.ndarray) -> tuple[float, np.ndarray]:
        """Fit on the past years, and forecast the volume that is still to come this year.

        Args:
            record: The past years' volumes, and the predictors of those years and of this one.
            levels: The chances of not being exceeded, from low to high.

        Returns:
            The expected volume, and its quantile at each level.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a forecast_season method")


def asked(
    model: SeasonForecaster, record: SeasonRecord, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Call `forecast_season`, and raise ValueError unless its mean and quantiles are finite."""
    answer = model.forecast_season(record, levels.copy())
    if not isinstance(answer, tuple) or len(answer) != 2:
        raise ValueError("forecast_season must return a mean and its quantiles")
    mean = as_array(answer[0], (), "forecast_season, as its mean,")
    quantiles = as_array(answer[1], levels.shape, "forecast_season, as its quantiles,")
    if not np.isfinite([mean, *quantiles]).all():
        raise ValueError("forecast_season gave NaN or infinity")
    return mean, quantiles


def season_record(history: History) -> SeasonRecord:
    """Arrange a monthly history by year, for an issue on the day after it ends."""
    volume = next(side for side in sides_of(history) if isinstance(side, SeasonVolume))
    season, origin, dates = volume.view(), len(history) - 1, history.dates
    month = int(months_of(dates[-1:])[0]) % 12 + 1
    left = int(season.months_left(month))
    flow = history.values * volume.per_value(dates)
    # A record may start after its first issue date, and still hold that year's season.
    origins = np.arange(origin % 12 - 12, origin, 12)
    ahead = origins[:, None] + np.arange(max(left - season.length, 0), left) + 1
    volumes = _taken(flow, ahead).sum(axis=1)
    known = np.isfinite(volumes)
    before = np.append(origins[known], origin)[:, None] + np.arange(-11, 1)
    names = [str(name) for name in history._inputs.columns]
    return SeasonRecord(
        shift(dates[:1], before[:, -1] + 1, 12),
        season.length,
        left,
        volumes[known],
        _taken(flow, before),
        _taken(history._inputs.values, before),
        names,
        np.isin(names, volume.totals) if names else np.zeros(0, bool),
        history,
        _taken(history._inputs.values, origins[known, None] + np.arange(1, left + 1)),
    )


def _taken(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the rows at these positions, with NaN for those before the record."""
    taken = np.array(values[np.maximum(positions, 0)], dtype=float)
    taken[positions < 0] = np.nan
    return taken
