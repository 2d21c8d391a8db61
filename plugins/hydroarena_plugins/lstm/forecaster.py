"""The LSTM as a forecaster. The numerical parts are imported when it is first fitted."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from hydroarena import Forecast, History, InputError, Pretrainable, Pretraining
from hydroarena_plugins.lstm.weights import SHIPPED, read_weights
from hydroarena_plugins.runoff.forecaster import Gr4j

_MOST_HINDCASTS = 2200  # six years of days


@dataclass(eq=False)
class Lstm(Pretrainable):
    """A rainfall-runoff LSTM that was trained on about a thousand other basins."""

    name = "lstm"
    prior_weight = 2.0
    needs = Gr4j.needs
    accepts_gaps = True
    uses_weather_forecasts = True
    transform = "none"
    single_precision = True
    held_out_settings: ClassVar[dict[str, dict[str, Any]]] = {
        "simulation": {"update": False},
        "one day ahead": {},
    }

    update: bool = True
    """Read the observed flow up to each origin. Otherwise no flow is used after the fit."""
    adapt: bool = True
    """Refit the output layer to the basin."""
    weights: str | None = None
    """A file that `hydroarena pretrain` wrote. By default the weights that ship with Hydroarena."""

    @classmethod
    def suits(cls, history: History) -> bool:
        return Gr4j.suits(history)

    @classmethod
    def prepare(cls) -> None:
        from hydroarena_plugins.lstm.cells import compile_kernels

        compile_kernels()

    def fit(self, history: History) -> None:
        from hydroarena_plugins.lstm.experience import caution_for
        from hydroarena_plugins.lstm.simulation import NetworkSimulator
        from hydroarena_plugins.runoff.prediction import Predictor

        weights = read_weights(SHIPPED if self.weights is None else Path(self.weights))
        self.simulator = NetworkSimulator(weights, history, self.update, self.adapt)
        self._predictor = Predictor(self.simulator, history, self.update, _MOST_HINDCASTS)
        self.trained_on = weights.trained_on
        self.caution = caution_for(self.simulator.profile.signatures, weights.range)

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        return self._predictor.forecast(history, origins, horizon, levels)

    def describe(self) -> dict[str, Any]:
        from hydroarena_plugins.runoff.description import describe_fit

        members = [run.member for run in self.simulator.runs]
        network = f"LSTM of {members[0].units} units; members: {len(members)}"
        run = "updated simulation" if self.update else "simulation"
        return {"Network": network, **describe_fit(self.simulator, self._predictor, run)}

    @classmethod
    def prepare_pretraining(cls) -> None:
        _pretraining()

    @classmethod
    def pretrain(cls, pretraining: Pretraining) -> bytes:
        return bytes(_pretraining().pretrain(pretraining).to_bytes())


def _pretraining() -> Any:
    try:
        # By a computed name, so that torch and its version are no part of a job's cache key.
        return import_module(f"{__package__}.pretraining")
    except ImportError:
        raise InputError('Pretraining needs torch: pip install "hydroarena[pretrained]"') from None
