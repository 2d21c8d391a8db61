"""Rainfall-runoff models: GR4J with snow for days, and GR2M for months."""

from hydroarena import Forecaster, hookimpl
from hydroarena_plugins.runoff.forecaster import Gr2m, Gr4j


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Gr4j, Gr2m]


@hookimpl
def hydroarena_hybrids() -> list[str]:
    return ["gr4j+boosting"]
