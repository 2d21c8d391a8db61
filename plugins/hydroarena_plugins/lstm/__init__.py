"""A regional LSTM, trained on many basins."""

from hydroarena import Forecaster, hookimpl
from hydroarena_plugins.lstm.forecaster import Lstm


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Lstm]
