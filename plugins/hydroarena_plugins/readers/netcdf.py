"""NetCDF series at points, by the CF conventions: one place, or several along one dimension."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import InputError, Reader, Reading
from hydroarena_plugins.readers.cf import (
    attribute,
    dates_of,
    kind_of,
    model_days,
    numbers_of,
    time_axis,
    unit_of,
)
from hydroarena_plugins.readers.netcdf_forecasts import forecasts_of
from hydroarena_plugins.readers.records import check_cells

_MAGIC = re.compile("CDF[\x01\x02\x05]|.HDF\n")
_REFERENCES = ("bounds", "climatology", "coordinates", "ancillary_variables")
_NOT_VALUES = {"flag_meanings", "instance_dimension", "cf_role"}
_EXTRACT = (
    "Extract one point or a basin's mean first, for example with xarray: "
    'data.sel(lat=50.1, lon=8.7, method="nearest").to_netcdf("point.nc")'
)


class NetCdf(Reader):
    """Reads classic NetCDF and NetCDF-4, such as Caravan's basins or one cell of a reanalysis."""

    name = "netcdf"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_MAGIC.match(head))

    def read(self, path: Path) -> list[Reading]:
        with _opened(path) as data:
            return _readings(path, data)

    def read_forecasts(self, path: Path) -> Reading:
        with _opened(path) as data:
            return forecasts_of(path, data)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with warnings.catch_warnings():
        # Its binary wheels warn about NumPy's struct sizes, which NumPy calls harmless.
        warnings.simplefilter("ignore", RuntimeWarning)
        import netCDF4

    try:
        # From disk, the library would fill a file that is cut short with zeros.
        with netCDF4.Dataset("file", memory=path.read_bytes()) as data:
            yield data
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path}: the NetCDF file is damaged or cut short ({error}). Download it again."
        ) from None


def _readings(path: Path, data: Any) -> list[Reading]:
    time = time_axis(path, data)
    along = time.dimensions[0]
    latitude, ids = _latitude(data), _ids(data, along)
    marker = ids if ids is not None else _point_latitudes(data, latitude)
    across = marker.dimensions[0] if marker is not None and marker.dimensions else None
    variables, skipped = [], []
    for variable in _series(data, time):
        others = [d for d in variable.dimensions if d not in (along, across)]
        wide = [f"{len(data.dimensions[d])} {d}" for d in others if len(data.dimensions[d]) != 1]
        if wide:
            skipped.append(f"{variable.name} has {' by '.join(wide)} at each time")
        else:
            variables.append(variable)
    if not variables:
        cause = f"{skipped[0]}, so this is no point series" if skipped else "there is no series"
        raise InputError(f"{path}: {cause}. {_EXTRACT}")
    count = len(data.dimensions[across]) if across and _is_axis(marker) else 1
    # Compression lets a small file declare any size.
    sizes = sum(math.prod(v.shape) for v in data.variables.values() if v.ndim == 1 or v is marker)
    chunks = [math.prod(v.chunking()) for v in variables if isinstance(v.chunking(), list)]
    shared = sum(v.ndim > 1 or across is None for v in variables)
    check_cells(path, max(sizes, count * len(time) * shared, *chunks))

    days = model_days(data, time)
    dates, notes = dates_of(path, data, time) if days is None else (days, [])
    notes += [f"left out, as {cause}" for cause in skipped]
    names = _names(ids, count) if count > 1 or ids is not None else [None]
    degrees = (
        numbers_of(latitude).ravel() if latitude is not None and latitude.size == count else ()
    )
    columns = {v.name: _by_station(v, along, count) for v in variables}
    units = {v.name: unit for v in variables if (unit := unit_of(data, v))}
    kinds = {v.name: kind for v in variables if (kind := kind_of(v, time))}
    readings = []
    for n, rows in enumerate(_rows_of_stations(path, data, along, count, variables)):
        frame = pd.DataFrame(
            {name: values[n][rows] for name, values in columns.items()}, dates[rows]
        )
        place = float(degrees[n]) if len(degrees) and abs(degrees[n]) <= 90 else None
        if len(frame):
            readings.append(Reading(frame, names[n], place, tuple(notes), units, kinds=kinds))
    return readings


def _series(data: Any, time: Any) -> list[Any]:
    """Return the variables that hold measurements along the time axis."""
    variables = data.variables.values()
    referred = {n for v in variables for key in _REFERENCES for n in attribute(v, key).split()}
    return [
        variable
        for variable in variables
        if time.dimensions[0] in variable.dimensions and _is_numeric(variable)
        if variable.name not in {*referred, *data.dimensions, time.name, f"{time.name}_bnds"}
        if _NOT_VALUES.isdisjoint(variable.ncattrs())
        and " since " not in attribute(variable, "units")
    ]


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "fiu"


def _coordinate(data: Any, *names: str) -> Any:
    for variable in data.variables.values():
        known = variable.name.lower() in names or attribute(variable, "standard_name") in names
        if known and _is_numeric(variable):
            return variable
    return None


def _latitude(data: Any) -> Any:
    return _coordinate(data, "lat", "latitude", "gauge_lat")


def _point_latitudes(data: Any, latitude: Any) -> Any:
    """Return the latitudes if they describe points, sharing one dimension with the longitudes."""
    longitude = _coordinate(data, "lon", "longitude", "gauge_lon")
    if latitude is None or longitude is None or latitude.ndim != 1:
        return None
    return latitude if latitude.dimensions == longitude.dimensions else None


def _ids(data: Any, along: str) -> Any:
    """Return the variable that names the stations, or None."""
    variables = [v for v in data.variables.values() if v.ndim <= 1 + (v.dtype == "S1")]
    marked = [v for v in variables if attribute(v, "cf_role") == "timeseries_id"]
    named = r"(station|gauge|basin|site|catchment)s?(_?(id|name|no))?"
    found = marked or [v for v in variables if re.fullmatch(named, v.name.lower())]
    return found[0] if found else None


def _is_axis(marker: Any) -> bool:
    """Say whether a variable has a station dimension, besides the length of a character string."""
    return bool(marker.ndim > (marker.dtype == "S1"))


def _names(ids: Any, count: int) -> list[str | None]:
    if ids is None:
        return [str(n) for n in range(1, count + 1)]
    ids.set_auto_chartostring(False)
    cells = np.ma.getdata(ids[...]).reshape(count, -1)
    if ids.dtype == "S1":
        return [b"".join(row).decode(errors="replace").strip() for row in cells]
    return [str(row[0]).strip() for row in cells]


def _by_station(variable: Any, along: str, count: int) -> np.ndarray:
    """Return a variable's values with a row for each station and a column for each time."""
    values = np.moveaxis(numbers_of(variable), variable.dimensions.index(along), -1)
    return np.broadcast_to(values.reshape(-1, values.shape[-1]), (count, values.shape[-1]))


def _rows_of_stations(
    path: Path, data: Any, along: str, count: int, variables: list[Any]
) -> list[Any]:
    """Return each station's rows on the time axis, which stations share in CF's ragged arrays."""
    for variable in data.variables.values():
        if attribute(variable, "sample_dimension") == along and len(variable) == count:
            ends = np.cumsum(variable[:])
            return [slice(end - size, end) for end, size in zip(ends, variable[:], strict=True)]
        if attribute(variable, "instance_dimension") and variable.dimensions == (along,):
            owners = pd.Series(np.ma.filled(variable[:], -1))
            rows = owners.groupby(owners).indices
            return [rows.get(n, slice(0)) for n in range(count)]
    if count > 1 and all(math.prod(v.shape) == len(data.dimensions[along]) for v in variables):
        raise InputError(f"{path}: the values do not say which station they are from. {_EXTRACT}")
    return [slice(None)] * count
