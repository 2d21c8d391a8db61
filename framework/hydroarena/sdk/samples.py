"""Synthetic records for the model checks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena.calendars import PANDAS_FREQUENCIES
from hydroarena.drought.indices import calibrate
from hydroarena.sdk.basin import Basin
from hydroarena.sdk.history import History

_LENGTHS = {12: 216, 365: 1130, 52: 350, 1: 100}


def sample_histories() -> Iterator[History]:
    """Yield sample records: rivers at each step, an index, a river with an input, a basin."""
    yield History.of(_river(12))
    balance = (_river(12, 396) - 10).rename("balance")
    index = calibrate("spei", balance, 3, balance.index[359])
    yield History.of(index.values.dropna(), balance=balance, index=index.fitted)
    for season_length in (365, 52, 1):
        yield History.of(_river(season_length))
    flow = _river(12)
    yield History.of(flow, np.sqrt(flow.shift(-1)).ffill().to_frame("precip"))
    yield _basin()


def _basin() -> History:
    """Make a monthly record with daily weather. Its flow is a moving average of excess rain."""
    dates = pd.date_range("1980-01-01", "1989-12-31", name="date")
    rng, season = np.random.default_rng(0), -np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)
    precip = rng.exponential(7, len(dates)) * (rng.random(len(dates)) < 0.4)
    columns = {"precip": precip, "pet": 1.6 + 1.4 * season, "tmean": 8 + 10 * season}
    weather = pd.DataFrame(columns, dates)
    flow = (weather["precip"] - 2 * weather["pet"]).clip(lower=0).ewm(halflife=12).mean()
    days = pd.concat([flow.rename("flow"), weather], axis=1)
    ways = {"flow": "mean", "precip": "sum", "pet": "sum", "tmean": "mean"}
    months = days.resample("MS").agg(ways)
    history = History.of(months["flow"], months[list(weather)])
    return replace(history, days=days, basin=Basin(weather, weather[[]]))


def _river(season_length: int, length: int | None = None) -> pd.Series:
    length = length or _LENGTHS[season_length]
    anomalies = np.random.default_rng(season_length).normal(size=length)
    for position in range(1, length):
        anomalies[position] += 0.6 * anomalies[position - 1]
    season = np.sin(2 * np.pi * np.arange(length) / season_length)
    dates = pd.date_range("1980-01-01", periods=length, freq=PANDAS_FREQUENCIES[season_length])
    return pd.Series(np.exp(2 + 0.7 * season + 0.3 * anomalies), dates, name="flow")
