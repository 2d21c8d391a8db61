"""GR4J and GR2M as forecasters. The numerical parts are imported when a model is first fitted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hydroarena import Forecast, Forecaster, History
from hydroarena_plugins.runoff.forcing import is_daily

if TYPE_CHECKING:
    from hydroarena_plugins.runoff.calibration import Parameter

_COLD = 0.0  # degrees Celsius
_SNOWY = 0.005  # the share of the precipitation that falls on cold days


@dataclass(eq=False)
class _RunoffModel(Forecaster):
    update: bool = True
    """Correct the forecasts by the recent errors. Otherwise no flow is used after the fit."""

    accepts_gaps = True
    uses_weather_forecasts = True
    long_range = True
    transform = "none"
    unit = "D"

    @classmethod
    def prepare(cls) -> None:
        from hydroarena_plugins.runoff.runs import compile_kernels

        compile_kernels()

    def parameters(self, history: History) -> tuple[Parameter, ...]:
        raise NotImplementedError

    def fit(self, history: History) -> None:
        from hydroarena_plugins.runoff.prediction import Predictor
        from hydroarena_plugins.runoff.simulation import calibrated

        self.simulator = calibrated(history, self.unit, self.parameters(history), self.seed)
        self._predictor = Predictor(self.simulator, history, self.update)
        self.n_parameters = self.simulator.n_parameters + self._predictor.n_coefficients
        self.caution = self._predictor.caution()

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        return self._predictor.forecast(history, origins, horizon, levels)

    def describe(self) -> dict[str, Any]:
        from hydroarena_plugins.runoff.description import describe

        return describe(self.simulator, self._predictor)


@dataclass(eq=False)
class Gr4j(_RunoffModel):
    """GR4J, a daily rainfall-runoff model, with snow where it snows."""

    name = "gr4j"
    needs = "daily flow, with precipitation and PET or temperature among --inputs"

    snow: bool | None = None
    """Whether to run the snow routine. By default it runs if temperatures show some snowfall."""

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.basin is not None and is_daily(history.basin.weather.index)

    def parameters(self, history: History) -> tuple[Parameter, ...]:
        from hydroarena_plugins.runoff.calibration import GR4J, SNOW

        snows = False
        if history.basin is not None and "tmean" in (weather := history.basin.weather):
            cold = weather["precip"][weather["tmean"] < _COLD].sum()
            snows = cold > _SNOWY * weather["precip"].sum() if self.snow is None else self.snow
        elif self.snow:
            raise ValueError("snow = true needs a temperature among --inputs")
        return GR4J + SNOW if snows else GR4J


@dataclass(eq=False)
class Gr2m(_RunoffModel):
    """GR2M, a monthly rainfall-runoff model."""

    name = "gr2m"
    prior_weight = 0.2
    needs = "monthly flow, with precipitation and PET or temperature among --inputs"
    unit = "M"

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.basin is not None and history.season_length == 12

    def parameters(self, history: History) -> tuple[Parameter, ...]:
        from hydroarena_plugins.runoff.calibration import GR2M

        return GR2M
