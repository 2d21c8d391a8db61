"""Seasonal ARIMA and GA-ARMA, on one compiled exact likelihood."""

from hydroarena import Forecaster, hookimpl
from hydroarena_plugins.arima.ga_arma import GaArma
from hydroarena_plugins.arima.sarima import Sarima


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Sarima, GaArma]
