"""The forecasts that need no method."""

import numpy as np

from hydroarena import Forecaster, History, hookimpl


class Persistence(Forecaster):
    """The last value, repeated."""

    name = "persistence"
    baseline = True
    accepts_gaps = True
    transform = "none"

    def fit(self, history: History) -> None:
        self.n_parameters = 0

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return np.full(horizon, history.target.dropna().iloc[-1])

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return np.tile(history.target.ffill().to_numpy()[origins, None], horizon)


class Climatology(Forecaster):
    """The training mean for the time of year."""

    name = "climatology"
    baseline = True
    accepts_gaps = True
    transform = "none"

    def fit(self, history: History) -> None:
        self.means = history.seasonal_mean()
        # Weekly and daily means are a constant and three harmonics.
        self.n_parameters = history.season_length if history.season_length <= 12 else 7

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return self.means[history.seasons_ahead(origins, horizon)]


class SeasonalNaive(Forecaster):
    """The latest value from the same time of year."""

    name = "seasonal-naive"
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
