"""Detect outliers, such as a misplaced decimal point or an undeclared missing-value code.

Each value gets a distance from what is usual. A real flood is the end of a tail that leads up to
it. So a value is an outlier only if its distance is several times the next largest, and the heavier
the tail, the larger that ratio must be.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from hydroarena.calendars import date_text, months_of
from hydroarena.errors import joined

_MOST_OUTLIERS = 3
_TAIL = 20
_FEWEST_VALUES = 15
_FEWEST_YEARS = 8
_LEAST_RATIO = 3.0
# The ratio that is wild in any tail: of values, and of their seasonal departures or logarithms.
_SURE_OF_VALUES, _SURE_OF_DEPARTURES = 30.0, 4.0
# In a Pareto tail, the log ratio of the two largest values exceeds this many times Hill's index
# about once in a thousand records.
_TAIL_INDICES = 7.0


def outlier_dates(series: pd.Series, season_length: int, gross: bool = False) -> pd.DatetimeIndex:
    """Return the dates of up to three outliers.

    With `gross`, only the distance from the median counts, and not the time of year.
    """
    for distances, sure in islice(_distances(series, season_length), 2 if gross else None):
        if len(found := _beyond_the_tail(distances, sure)):
            return series.index[np.sort(found)]
    return series.index[:0]


def outlier_warning(series: pd.Series, dates: pd.DatetimeIndex, season_length: int) -> str:
    others, what = series.drop(dates).dropna(), "the other values"
    inside = series[dates].between(others.min(), others.max()).any()
    if inside and season_length > 1:
        others = others[others.index.month.isin(dates.month)]
        what = "the others at that time of year"
    at = "on" if season_length > 12 else "in"
    found = joined([f"{series[date]:g} {at} {date_text(date, season_length)}" for date in dates])
    context = f"{what} run from {others.min():.4g} to {others.max():.4g}"
    if series[dates].between(others.min(), others.max()).any():
        context = "the values next to it are far from that"
    return (
        f'"{series.name}" is {found}, and {context}. If that is an error, correct it or leave '
        "the cell blank: it is used as it stands."
    )


def _distances(series: pd.Series, season_length: int) -> Iterator[tuple[np.ndarray, float]]:
    """Yield each value's distance from the median, its month's usual level and its neighbours."""
    values = series.to_numpy()
    if series.count() < _FEWEST_VALUES:
        return
    yield values - np.nanmedian(values), _SURE_OF_VALUES
    yield np.nanmedian(values) - values, _SURE_OF_VALUES
    seasonal = series.count() >= _FEWEST_YEARS * season_length
    months = months_of(series.index.to_numpy()) if seasonal else np.zeros(len(values))

    def monthly(values: np.ndarray, level: float) -> np.ndarray:
        return pd.Series(values).groupby(months).transform("quantile", level).to_numpy()

    low, tenth, median, high = np.nanquantile(values, [0.02, 0.1, 0.5, 0.9])
    if low >= 0 and high > 0:
        yield values / np.maximum(monthly(values, 0.9), 0.1 * high), _SURE_OF_VALUES
        if low < 0.01 * high:
            return  # rain, or a river that runs dry: no low value is strange, nor any sudden rise
        skewed = high - median > 1.15 * (median - tenth)
        if skewed and not (seasonal and _varies_alike_all_year(values, monthly(values, 0.5))):
            values = np.log(np.maximum(values, 0.001 * low))
    if seasonal:
        departures = values - monthly(values, 0.5)
        yield departures, _SURE_OF_DEPARTURES
        yield -departures, _SURE_OF_DEPARTURES
    before, after = np.diff(values, prepend=np.nan), -np.diff(values, append=np.nan)
    spikes = np.where(before * after > 0, np.minimum(np.abs(before), np.abs(after)), 0.0)
    yield spikes, _SURE_OF_VALUES
    # The last value has one neighbour, so its step is measured against all the other steps.
    if np.argmax(np.nan_to_num(np.abs(before))) == len(values) - 1:
        yield np.abs(before), _SURE_OF_VALUES


def _varies_alike_all_year(values: np.ndarray, usual: np.ndarray) -> bool:
    """Say whether the low season varies as much as a far higher one, as temperature does.

    Flow varies in proportion to its level, and only then do logarithms suit a record.
    """
    low, high = np.nanquantile(usual, [0.25, 0.75])
    spreads = [np.nanmedian(np.abs(values - usual)[rows]) for rows in (usual <= low, usual >= high)]
    return bool(high > 1.5 * low and spreads[0] > 0.9 * spreads[1])


def _beyond_the_tail(distances: np.ndarray, sure: float) -> np.ndarray:
    known = np.flatnonzero(distances > 1e-9 * np.nanmax(distances, initial=0.0))
    if len(known) < _FEWEST_VALUES:
        return known[:0]
    order = known[np.argsort(-distances[known])]
    logs = np.log(distances[order])
    for count in range(_MOST_OUTLIERS, 0, -1):
        tail = logs[count : count + min(_TAIL, len(logs) // 4) + 1]
        hill = np.mean(tail[:-1] - tail[-1])
        needed = np.clip(_TAIL_INDICES * hill, np.log(_LEAST_RATIO), np.log(sure))
        if logs[count - 1] - logs[count] >= needed:
            return order[:count]
    return order[:0]
