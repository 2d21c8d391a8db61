"""Direct models of a season's volume, as water agencies forecast it."""

from hydroarena import Forecaster, hookimpl
from hydroarena_plugins.water_supply.agency import PrincipalComponents, ZScore
from hydroarena_plugins.water_supply.index_regression import IndexRegression


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [PrincipalComponents, ZScore, IndexRegression]
