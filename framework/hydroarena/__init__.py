"""Find out which forecasting method is really best for a river, drought index or weather record.

The names below and those of `hydroarena.drought` are the public interface. They load on first
use, so that the command line starts without importing pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from hydroarena.api import compare as compare
    from hydroarena.errors import InputError as InputError
    from hydroarena.results import Results as Results
    from hydroarena.sdk.adapter import Adapter as Adapter
    from hydroarena.sdk.checks import check_model as check_model
    from hydroarena.sdk.decomposer import Decomposer as Decomposer
    from hydroarena.sdk.distribution import sample_quantiles as sample_quantiles
    from hydroarena.sdk.forecast import Forecast as Forecast
    from hydroarena.sdk.forecaster import Forecaster as Forecaster
    from hydroarena.sdk.history import History as History
    from hydroarena.sdk.hooks import hookimpl as hookimpl
    from hydroarena.sdk.lag_regressor import LagRegressor as LagRegressor
    from hydroarena.sdk.metric import Metric as Metric
    from hydroarena.sdk.metric import Scored as Scored
    from hydroarena.sdk.pretraining import Pretrainable as Pretrainable
    from hydroarena.sdk.pretraining import Pretraining as Pretraining
    from hydroarena.sdk.reader import Reader as Reader
    from hydroarena.sdk.reader import Reading as Reading
    from hydroarena.sdk.registry import adapt as adapt
    from hydroarena.sdk.season_forecaster import SeasonForecaster as SeasonForecaster
    from hydroarena.sdk.season_forecaster import SeasonRecord as SeasonRecord
    from hydroarena.sdk.trained_on import TrainedOn as TrainedOn
    from hydroarena.sdk.transform import ArrayTransform as ArrayTransform
    from hydroarena.sdk.transform import Transform as Transform
    from hydroarena.verification import Verification as Verification
    from hydroarena.verification import verify as verify

_HOMES = {
    "Adapter": "sdk.adapter",
    "ArrayTransform": "sdk.transform",
    "Decomposer": "sdk.decomposer",
    "Forecast": "sdk.forecast",
    "Forecaster": "sdk.forecaster",
    "History": "sdk.history",
    "InputError": "errors",
    "LagRegressor": "sdk.lag_regressor",
    "Metric": "sdk.metric",
    "Pretrainable": "sdk.pretraining",
    "Pretraining": "sdk.pretraining",
    "Reader": "sdk.reader",
    "Reading": "sdk.reader",
    "Results": "results",
    "Scored": "sdk.metric",
    "TrainedOn": "sdk.trained_on",
    "SeasonForecaster": "sdk.season_forecaster",
    "SeasonRecord": "sdk.season_forecaster",
    "Transform": "sdk.transform",
    "Verification": "verification",
    "adapt": "sdk.registry",
    "check_model": "sdk.checks",
    "compare": "api",
    "hookimpl": "sdk.hooks",
    "sample_quantiles": "sdk.distribution",
    "verify": "verification",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "drought":
        return import_module("hydroarena.drought")
    if name not in _HOMES:
        raise AttributeError(f"module 'hydroarena' has no attribute {name!r}")
    return getattr(import_module(f"hydroarena.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "drought"]
