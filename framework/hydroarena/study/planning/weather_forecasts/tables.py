"""Adds weather forecasts to a task's source, and says what they cover."""

from dataclasses import replace

import numpy as np

from hydroarena.data.forecast_tables import ForecastTable
from hydroarena.errors import InputError
from hydroarena.notes import Note
from hydroarena.sdk.history import History
from hydroarena.sdk.weather_forecasts import WeatherForecasts
from hydroarena.study.planning.predictors import late_inputs
from hydroarena.study.planning.targets import Source
from hydroarena.study.planning.weather_forecasts.reading import forecasts_for
from hydroarena.study.settings import Settings


def with_weather_forecasts(
    source: Source, table: ForecastTable, settings: Settings, alone: bool
) -> tuple[Source, list[str]]:
    """Add a file's weather forecasts to those that a task's source already has.

    `alone` is true if the study has only one station, which the file then need not name.
    """
    own = table.of_station(source.series, alone)
    if not len(own):
        text = (
            f'{table.source} has no weather forecast for "{source.series}". It names the series '
            f"{table.listed('series')}."
        )
        return source, [Note(text, "weather-forecasts", used=False)]
    late = late_inputs(History.of(source.values.iloc[:, 0], source.inputs), source.detail, settings)
    new, notes = forecasts_for(own, source, list(late))
    old = next((side for side in source.tables if isinstance(side, WeatherForecasts)), None)
    others = tuple(side for side in source.tables if side is not old)
    tables = (*others, new if old is None else _joined(old, new, table.source))
    said = [f"Weather forecasts: {note}." for note in (*table.notes, *notes)]
    return replace(source, tables=tables), said


def _joined(old: WeatherForecasts, new: WeatherForecasts, file: str) -> WeatherForecasts:
    """Merge two archives of weather forecasts. A new issue replaces an old one of the same date."""
    if old.monthly != new.monthly:
        steps = "months" if old.monthly else "days"
        raise InputError(f"{file}: the study's weather forecasts are for {steps}. Give the same.")
    summed = {n: s for part in (old, new) for n, s in zip(part.columns, part.summed, strict=True)}
    issued, columns = np.union1d(old.issued, new.issued), list(summed)
    members, leads = np.maximum(old.values.shape[1:3], new.values.shape[1:3])
    values = np.empty((len(issued), members, leads, len(columns)), np.float32)
    for part in (old, new):
        padded = np.full((len(part), *values.shape[1:]), np.nan, np.float32)
        own = [columns.index(name) for name in part.columns]
        padded[:, : part.values.shape[1], : part.values.shape[2], own] = part.values
        values[issued.searchsorted(part.issued)] = padded
    return WeatherForecasts(issued, values, columns, list(summed.values()))
