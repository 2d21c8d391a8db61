"""Turn weather forecasts into expected departures from normal for each of a history's inputs."""

from __future__ import annotations

import numpy as np

from hydroarena import calendars
from hydroarena.sdk.history import History
from hydroarena.sdk.weather_forecasts import WeatherForecasts

_FEWEST_FORECASTS = 24


class ExpectedInputs:
    """Gives each input's forecast anomaly, with a bias correction fitted to the history `past`."""

    def __init__(self, past: History) -> None:
        forecasts: WeatherForecasts | None = past.side(WeatherForecasts.name)
        self._correction = None
        self.learnable: list[str] = []
        """The inputs that have enough past forecasts to fit a regression on."""
        if forecasts is not None:
            self._correction = forecasts.correction(past.inputs if past.days is None else past.days)
            for name, values in self(past, np.arange(len(past) - 1), 1).items():
                if np.count_nonzero(values[past.mask[1:]]) >= _FEWEST_FORECASTS:
                    self.learnable.append(name)

    def __call__(
        self, history: History, origins: np.ndarray, horizon: int
    ) -> dict[str, np.ndarray]:
        """Return each input's forecast anomaly by origin and lead time, or 0 where none
        was issued.
        """
        if self._correction is None:
            return {}
        forecasts: WeatherForecasts = history.side(WeatherForecasts.name)
        edges = history.dates_ahead(origins, horizon + 1)
        means, _ = self._correction.anomalies(forecasts, edges)
        days = calendars.step_days(edges[:, :-1], history.season_length)
        return {
            name: means[..., column] * (days if forecasts.summed[column] else 1)
            for column, name in enumerate(forecasts.columns)
        }
