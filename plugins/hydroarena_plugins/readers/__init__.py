"""Readers for agency formats whose meaning is not in the table alone."""

from hydroarena import Reader, hookimpl
from hydroarena_plugins.readers.ghcn import GhcnDaily
from hydroarena_plugins.readers.knmi import Knmi
from hydroarena_plugins.readers.nasa_power import NasaPower
from hydroarena_plugins.readers.usgs import UsgsRdb


@hookimpl
def hydroarena_readers() -> list[type[Reader]]:
    return [UsgsRdb, GhcnDaily, Knmi, NasaPower]
