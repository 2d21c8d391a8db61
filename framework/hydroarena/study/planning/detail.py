"""Extra data for a task: the daily values within its steps, and known inputs after its end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.data.series.station import Station
from hydroarena.errors import InputError
from hydroarena.sdk.history import History, sides_of, with_sides
from hydroarena.sdk.weather_forecasts import WeatherForecasts
from hydroarena.study.settings import Settings
from hydroarena.units import Measure
from hydroarena.weather.basin import BasinRecord, basin_of, stated_columns
from hydroarena.weather.basin_forecasts import basin_forecasts


@dataclass(frozen=True, eq=False)
class Detail:
    days: pd.DataFrame | None = None
    """Daily target and inputs, if they were resampled from days. They cover `ahead` too."""
    ahead: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A column for each known input, with the rows that follow the target's last value."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """The units and kinds of the target and the inputs: those of `days` if there are any."""
    quantities: Mapping[str, str] = field(default_factory=dict)
    """The column that holds "precip", "tmax" and so on, where a reader plugin has said so."""

    @property
    def known(self) -> list[str]:
        return list(self.ahead.columns)


def detail_of(
    station: Station, dates: pd.Index, columns: Sequence[str], known: Sequence[str], days: bool
) -> Detail:
    """Collect a task's days and known inputs. `columns` are its target and inputs, on `dates`."""
    if known:
        later = station.frame.loc[station.frame.index > dates[-1], list(known)]
        ahead = later.loc[: later.last_valid_index() or dates[-1]]
    else:
        ahead = pd.DataFrame(index=dates[:0])
    finest = station.days if days and station.days is not None else station
    measures = {name: finest.measures.get(name, Measure()) for name in columns}
    quantities = {q: name for q, name in station.quantities.items() if name in columns}
    if finest is station:
        return Detail(None, ahead, measures, quantities)
    span = _days_of(dates.append(ahead.index), station.season_length)
    return Detail(finest.frame[list(columns)].reindex(span), ahead, measures, quantities)


def with_detail(
    history: History,
    detail: Detail,
    settings: Settings,
    starts: tuple[pd.Timestamp, pd.Timestamp],
    latitude: float | None,
    area: float | None,
    future: bool,
) -> tuple[History, list[str]]:
    """Add the days, known inputs and basin to a history. Only a `future` forecast reads `ahead`.

    `starts` are the first dates of validation and of the test period.
    """
    dates, known, season_length = history.target.index, detail.known, history.season_length
    flow, inputs, notes = history.target, history.inputs, []
    if known:
        coming = history.dates_ahead(np.array([len(history) - 1]), settings.reach)[0]
        ahead = pd.DataFrame(np.nan, pd.DatetimeIndex(coming, name=dates.name), known)
        if future:
            ahead = _required(detail.ahead.reindex(ahead.index), settings)
        inputs = pd.concat([inputs, ahead])
        history = replace(history, known=inputs[known])
        notes.append(
            f"Known in advance: {', '.join(known)}. Each forecast was given their values up to "
            "its own date, so the scores hold only where those can be had."
        )
    if detail.days is not None:
        days = detail.days.reindex(_days_of(dates, season_length))
        history, flow = replace(history, days=days), days.iloc[:, 0]
        later = (detail.days if future else days)[known]
        later = later.reindex(_days_of(inputs.index, season_length)[len(days) :])
        inputs = pd.concat([days.iloc[:, 1:], later]) if known else days.iloc[:, 1:]
    monthly = season_length == 12 and detail.days is None
    if history.index is not None or not (
        monthly or season_length == 365 or detail.days is not None
    ):
        return history, notes
    record = BasinRecord(flow, inputs, known, detail.measures, monthly, *starts, latitude, area)
    stated = stated_columns(detail.quantities, settings)
    basin, remarks = basin_of(record, stated)
    if basin and (forecasts := history.side(WeatherForecasts.name)):
        sides = (*sides_of(history), basin_forecasts(forecasts, record, stated))
        history = with_sides(history, sides)
    return replace(history, basin=basin), notes + remarks


def _days_of(dates: pd.Index, season_length: int) -> pd.DatetimeIndex:
    end = calendars.shift(dates.to_numpy()[-1:], 1, season_length)[0]
    return pd.date_range(dates[0], end, inclusive="left", name="date", unit="us")


def _required(ahead: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    missing = ahead.isna()
    if not missing.any(axis=None):
        return ahead
    parts = []
    for name in ahead.columns[missing.any()]:
        dates = ahead.index[missing[name]]
        more = f" and {len(dates) - 1} more of the dates to {dates[-1]:%Y-%m-%d}" * (len(dates) > 1)
        parts.append(f'"{name}" for {dates[0]:%Y-%m-%d}{more}')
    whole = int(missing.any(axis=1).argmax()) - (settings.reach - settings.horizon)
    raise InputError(
        f"the forecast needs known inputs that are missing: {'; '.join(parts)}. Give them with "
        "--data, in rows after the target's last value"
        + (f", or use --horizon {whole}." if whole > 0 else ".")
    )
