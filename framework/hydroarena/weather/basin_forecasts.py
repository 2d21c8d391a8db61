"""Convert weather forecasts to the columns and units of a `Basin`, as is done for observations."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.sdk.weather_forecasts import BasinForecasts, WeatherForecasts
from hydroarena.units import Measure
from hydroarena.weather.basin import BasinRecord, weather_columns
from hydroarena.weather.columns import converted
from hydroarena.weather.oudin import oudin

_MID_MONTH = np.timedelta64(15, "D")


def basin_forecasts(
    forecasts: WeatherForecasts, record: BasinRecord, stated: Mapping[str, str]
) -> BasinForecasts | None:
    """Return the forecasts of precipitation, PET and temperature, or None if there are none."""
    columns = weather_columns(list(record.inputs), str(record.flow.name), stated)
    dates = calendars.later(forecasts.issued[:, None], np.arange(forecasts.values.shape[2]))
    dates = np.broadcast_to(dates[:, None], forecasts.values.shape[:3]).ravel()
    days = calendars.step_days(dates, 12) if record.monthly else 1
    series: dict[str, np.ndarray] = {}
    for quantity, name in columns.items():
        if name in forecasts.columns:
            values = forecasts.values[..., forecasts.columns.index(name)].astype(float).ravel()
            measure = record.measures.get(name, Measure())
            series[quantity] = converted(pd.Series(values), measure, quantity, days)[0].to_numpy()
    if {"tmin", "tmax"} <= series.keys():
        series["tmean"] = (series["tmin"] + series["tmax"]) / 2
    if "pet" not in columns and "tmean" in series and record.latitude is not None:
        days_in = _MID_MONTH if forecasts.monthly and not record.monthly else np.timedelta64(0, "D")
        tmean = pd.Series(series["tmean"], (dates + days_in).astype("datetime64[us]"))
        series["pet"] = oudin(tmean, record.latitude, record.monthly).to_numpy()
    if not (kept := [quantity for quantity in ("precip", "pet", "tmean") if quantity in series]):
        return None
    table = np.stack([series[quantity] for quantity in kept], axis=-1, dtype=np.float32)
    table = table.reshape(*forecasts.values.shape[:3], len(kept))
    return BasinForecasts(
        forecasts.issued, table, [*kept], [quantity != "tmean" for quantity in kept]
    )
