"""Baseline forecasts: persistence, climatology and the seasonal naive forecast."""

from functools import cached_property

import numpy as np

from hydroarena import (
    Forecaster,
    History,
    SeasonForecaster,
    SeasonRecord,
    hookimpl,
    sample_quantiles,
)

# By season length: the steps on either side whose values count as the same time of year.
_NEIGHBOURS = {1: 0, 12: 1, 52: 2, 365: 15}
_UNDERSHOOT = 2 / 3  # harmonics that fall below this share of the moving average do not fit
_ALIKE = 3  # a neighbour whose mean is further off than this factor belongs to another regime


class Persistence(Forecaster):
    """Forecasts the last observed value at every lead time."""

    name = "persistence"
    baseline = True
    accepts_gaps = True
    transform = "none"

    def fit(self, history: History) -> None:
        self.n_parameters = 0

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return np.full(horizon, history.values[~np.isnan(history.values)][-1])

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return np.tile(history.target.ffill().to_numpy()[origins, None], horizon)


class Climatology(SeasonForecaster):
    """Forecasts the training mean for the time of year, with the spread of its past values."""

    name = "climatology"
    baseline = True
    needs = ""

    @classmethod
    def suits(cls, history: History) -> bool:
        return True

    def forecast_season(self, record: SeasonRecord, levels: np.ndarray) -> tuple[float, np.ndarray]:
        self.n_parameters = 1
        return record.volumes.mean(), sample_quantiles(record.volumes, levels)

    def fit(self, history: History) -> None:
        self.means = history.seasonal_mean()
        for learnt in ("_local_means", "_known_quantiles"):
            vars(self).pop(learnt, None)
        # Weekly and daily means are a constant and three harmonics.
        self.n_parameters = history.season_length if history.season_length <= 12 else 7
        self._values, self._seasons = history.values[history.mask], history.seasons[history.mask]
        # Harmonics ring around a sharp peak, as of snowmelt, and can forecast a dry river.
        amount = history.season_length > 12 and (self._values >= 0).all()
        if amount and (self.means < _UNDERSHOOT * self._local_means).any():
            self.means = self._local_means
            self.n_parameters = round(len(self.means) / (2 * _NEIGHBOURS[len(self.means)] + 1))

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return self.means[history.seasons_ahead(origins, horizon)]

    def predict_quantiles(self, history: History, horizon: int, levels: np.ndarray) -> np.ndarray:
        origins = np.array([len(history) - 1])
        return self.predict_quantiles_many(history, origins, horizon, levels)[0]

    def predict_quantiles_many(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray:
        seasons, rows = np.unique(history.seasons_ahead(origins, horizon), return_inverse=True)
        known = self._known_quantiles.setdefault(tuple(levels), {})
        known |= {s: sample_quantiles(self._sample(s), levels) for s in seasons if s not in known}
        return np.array([known[s] for s in seasons])[rows.reshape(len(origins), horizon)]

    @cached_property
    def _known_quantiles(self) -> dict[tuple[float, ...], dict[int, np.ndarray]]:
        """A cache of the quantiles computed so far, by their levels and the time of year."""
        return {}

    def _sample(self, season: int) -> np.ndarray:
        """Return the training values near this time of year, adjusted to its mean.

        An amount is scaled, which keeps its zeros. A quantity that can be negative is shifted.
        """
        values, means = self._values, self._local_means[self._seasons]
        mean = self._local_means[season]
        near = self._apart(self._seasons, season) <= _NEIGHBOURS[len(self.means)]
        if values.min() < 0:
            return (values + mean - means)[near if near.any() else ~near]
        near &= (means <= _ALIKE * mean) & (mean <= _ALIKE * means)
        return (values * mean / np.where(means > 0, means, 1))[near if near.any() else ~near]

    @cached_property
    def _local_means(self) -> np.ndarray:
        """The seasonal means. Weeks and days use moving averages, as harmonics can go negative."""
        length = len(self.means)
        if length <= 12:
            return self.means
        near = self._apart(np.arange(length)[:, None], np.arange(length)) <= _NEIGHBOURS[length]
        sums, counts = (near @ np.bincount(self._seasons, w, length) for w in (self._values, None))
        return np.where(counts > 0, sums / np.maximum(counts, 1), self.means)

    def _apart(self, seasons: np.ndarray, others: np.ndarray | int) -> np.ndarray:
        return np.minimum(
            (seasons - others) % len(self.means), (others - seasons) % len(self.means)
        )


class SeasonalNaive(Forecaster):
    """Forecasts the latest value from the same time of year."""

    name = "seasonal-naive"
    prior_weight = 0.2
    transform = "none"

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.season_length > 1

    def fit(self, history: History) -> None:
        self.n_parameters = 0

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return np.resize(history.values[-history.season_length :], horizon)

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        period = history.season_length
        return history.values[origins[:, None] + 1 - period + np.arange(horizon) % period]


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Persistence, Climatology, SeasonalNaive]
