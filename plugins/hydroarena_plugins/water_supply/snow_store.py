"""Estimates a basin's snow from its weather, for records that have no snow stations."""

import numpy as np

from hydroarena import SeasonRecord

_BANDS = np.array([-6.0, -4.0, -2.0, 0.0, 2.0])  # degrees Celsius, against the basin's mean
_ALL_RAIN, _ALL_SNOW = 3.0, -1.0
_MELT = 3.0  # mm for each degree and day
_WARMTH_MONTHS = 2


def snow_and_warmth(record: SeasonRecord, months: int) -> np.ndarray | None:
    """Return each year's snow water on the issue date, and its last two months' temperature.

    The snow builds up over `months` in five bands of height, and melts by degree days. The result
    is None if the record has no temperature.
    """
    basin = record.history.basin
    if basin is None or "tmean" not in basin.weather:
        return None
    dates = basin.weather.index.to_numpy().astype("datetime64[D]")
    steps = np.diff(dates).astype(float)
    precip, warmth = basin.weather["precip"].to_numpy(), basin.weather["tmean"].to_numpy()
    degrees = _filled(warmth)[:, None] + _BANDS
    falls = np.clip((_ALL_RAIN - degrees) / (_ALL_RAIN - _ALL_SNOW), 0, 1)
    melts = _MELT * np.maximum(degrees, 0) * np.append(steps, steps[-1])[:, None]
    balance = np.cumsum(_filled(precip)[:, None] * falls - melts, axis=0)

    issues = record.issue_dates.astype("datetime64[M]")
    edges = issues[:, None] - np.array([months, _WARMTH_MONTHS, 0]).astype("timedelta64[M]")
    found = np.full((len(issues), 2), np.nan)
    for year, (start, recent, stop) in enumerate(dates.searchsorted(edges.astype(dates.dtype))):
        measured = np.isfinite(precip[start:stop] + warmth[start:stop])
        if edges[year, 0] >= dates[0] and measured.mean() > 0.8:
            # A store that cannot fall below zero holds what was gained since its lowest point.
            lowest = np.minimum(balance[start:stop].min(axis=0), balance[start - 1] * (start > 0))
            found[year] = (balance[stop - 1] - lowest).mean(), _filled(warmth[recent:stop]).mean()
    return found


def _filled(values: np.ndarray) -> np.ndarray:
    """Interpolate over gaps. The record ends at the issue date, so this uses nothing later."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
