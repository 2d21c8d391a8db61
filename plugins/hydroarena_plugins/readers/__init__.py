"""Readers for agency file formats that need more than the general table reader."""

from hydroarena import Reader, hookimpl
from hydroarena_plugins.readers.fews import FewsPi
from hydroarena_plugins.readers.ghcn import GhcnDaily
from hydroarena_plugins.readers.hidroweb import HidroWeb
from hydroarena_plugins.readers.knmi import Knmi
from hydroarena_plugins.readers.nasa_power import NasaPower, NasaPowerJson
from hydroarena_plugins.readers.nclimdiv import NClimDiv
from hydroarena_plugins.readers.netcdf import NetCdf
from hydroarena_plugins.readers.open_meteo import OpenMeteo
from hydroarena_plugins.readers.swat import Swat
from hydroarena_plugins.readers.usgs import UsgsRdb
from hydroarena_plugins.readers.usgs_json import UsgsJson


@hookimpl
def hydroarena_readers() -> list[type[Reader]]:
    return [
        UsgsRdb,
        GhcnDaily,
        Knmi,
        NasaPower,
        UsgsJson,
        NasaPowerJson,
        OpenMeteo,
        NetCdf,
        Swat,
        NClimDiv,
        HidroWeb,
        FewsPi,
    ]
