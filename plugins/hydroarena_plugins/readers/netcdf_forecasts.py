"""NetCDF forecasts at points, by issue, member and lead time, or as one long table."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import InputError, Reading
from hydroarena_plugins.readers.cf import attribute, dates_of, numbers_of, unit_of
from hydroarena_plugins.readers.records import check_cells

# A variable is found by its own name or by its standard_name.
_ISSUED = (
    "issued",
    "forecast_reference_time",
    "issue_time",
    "reftime",
    "init_time",
    "analysis_time",
)
_VALID = ("date", "valid_time", "time")
_LEAD = ("forecast_period", "step", "lead", "lead_time", "leadtime")
_MEMBER = ("member", "realization", "number", "ensemble_member", "ens_member")
_SERIES = ("series", "station", "station_id", "site", "gauge_id", "basin")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}

Axis = tuple[tuple[str, ...], np.ndarray]
"""The dimensions of a variable, and its values."""


def forecasts_of(path: Path, data: Any) -> Reading:
    """Return a row for each issue, member, station and date that has a value."""
    check_cells(path, sum(math.prod(variable.shape) for variable in data.variables.values()))
    found = _coordinates(path, data)
    axes = {key: _axis(path, data, key, variable) for key, variable in found.items()}
    dimensions = list(dict.fromkeys(name for own, _ in axes.values() for name in own))
    shape = [len(data.dimensions[name]) for name in dimensions]
    along = set(found["date" if "date" in found else "lead"].dimensions)
    columns: dict[str, np.ndarray] = {}
    units = {}
    for variable in data.variables.values():
        skipped = variable.name in data.dimensions or re.search("_b(ou)?nds$", variable.name)
        measured = getattr(variable.datatype, "kind", "") in tuple("fiu") and not skipped
        if measured and along <= set(variable.dimensions) and not _is_axis(variable, found):
            for name in set(variable.dimensions) - set(dimensions):
                if (size := len(data.dimensions[name])) > 1:
                    raise InputError(
                        f"{path}: {variable.name} has {size} values along {name} for each date. "
                        "Extract one point or the basin's mean, or name that dimension member."
                    )
            check_cells(path, math.prod(shape) * (len(columns) + 1))
            axis = variable.dimensions, numbers_of(variable)
            columns[variable.name] = _spread(axis, dimensions, shape)
            units[variable.name] = unit_of(data, variable)
    given = np.any(
        [np.isfinite(values) for values in columns.values()] or [np.zeros(shape)], axis=0
    )
    keys = {key: _spread(axis, dimensions, shape)[given] for key, axis in axes.items()}
    if "lead" in keys:
        keys["date"] = keys["issued"] + keys.pop("lead")
    frame = pd.DataFrame(keys | {name: values[given] for name, values in columns.items()})
    return Reading(frame, units={name: unit for name, unit in units.items() if unit})


def _coordinates(path: Path, data: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}

    def take(key: str, names: tuple[str, ...]) -> None:
        for name in names:
            for variable in data.variables.values():
                known = name in (variable.name.lower(), attribute(variable, "standard_name"))
                if known and not any(variable is taken for taken in found.values()):
                    found.setdefault(key, variable)

    take("issued", _ISSUED)
    take("lead", _LEAD)
    take("date", _VALID[:2])
    # Beside a lead time or a valid time, "time" is that of the issue.
    take("date" if "issued" in found else "issued", ("time",))
    take("member", _MEMBER)
    take("series", _SERIES)
    if "issued" not in found or not found.keys() & {"date", "lead"}:
        raise InputError(
            f"{path}: forecasts need a variable for the time of issue, such as issued or "
            "forecast_reference_time, and one for the date or the lead time, such as valid_time "
            f"or step. The file has: {', '.join(data.variables)}."
        )
    return {key: v for key, v in found.items() if key != "lead" or "date" not in found}


def _is_axis(variable: Any, found: dict[str, Any]) -> bool:
    timed = " since " in attribute(variable, "units") or variable.name.lower() in _LEAD
    return timed or any(variable is axis for axis in found.values())


def _axis(path: Path, data: Any, key: str, variable: Any) -> Axis:
    import cftime

    variable.set_auto_chartostring(False)
    dimensions, units = variable.dimensions, attribute(variable, "units")
    if variable.dtype == "S1":  # the last dimension runs over a name's characters
        cells = np.ma.filled(variable[...], b"")
        names = [
            b"".join(row).decode(errors="replace") for row in cells.reshape(-1, cells.shape[-1])
        ]
        return dimensions[:-1], np.array(names, object).reshape(cells.shape[:-1])
    if key == "date" and variable.ndim == 1 and attribute(variable, "bounds"):
        return dimensions, dates_of(path, data, variable)[0].tz_localize(None).to_numpy("M8[s]")
    codes, distinct = pd.factorize(np.ma.getdata(variable[...]).ravel(), use_na_sentinel=False)
    if key in ("member", "series"):
        values = np.array([str(label).removesuffix(".0") for label in distinct], object)
    elif key == "lead":
        if (seconds := _SECONDS.get((units.lower().split() or [""])[0].removesuffix("s"))) is None:
            raise InputError(f'{path}: {variable.name} is in "{units}". Give it in days or hours.')
        values = np.round(distinct * float(seconds)).astype("timedelta64[s]")
    else:
        calendar = attribute(variable, "calendar").lower() or "standard"
        times = cftime.num2date(distinct, units, calendar, False, only_use_python_datetimes=True)
        values = pd.DatetimeIndex(np.array(times, "datetime64[us]")).round("min").to_numpy("M8[s]")
    return dimensions, values[codes].reshape(variable.shape)


def _spread(axis: Axis, dimensions: list[str], shape: list[int]) -> np.ndarray:
    """Broadcast a variable to the given dimensions. Any other dimension of it must have size 1."""
    own, values = axis
    order = sorted(range(len(own)), key=lambda n: [*dimensions, own[n]].index(own[n]))
    sizes = [size if name in own else 1 for name, size in zip(dimensions, shape, strict=True)]
    return np.broadcast_to(values.transpose(order).reshape(sizes), shape)
