"""Moving averages and exponential smoothing."""

from hydroarena import Forecaster, hookimpl
from hydroarena_plugins.smoothing.averages import MovingAverage, WeightedMovingAverage
from hydroarena_plugins.smoothing.exponential import Holt, HoltWinters, SingleSmoothing


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [MovingAverage, WeightedMovingAverage, SingleSmoothing, Holt, HoltWinters]
