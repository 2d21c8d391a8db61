"""Puts forecast weather into ESP's traces, and lets it fade into them.

Each trace follows one corrected member of the latest issue, and at some lead time goes over to its
past year's weather. At each lead time, the share of the traces that still follow is the share that
the forecast deserves there. Averaging the two instead would smear storms into drizzle, which makes
no flood. Where the model or the forecast works in months, there are no storms to keep, and each
trace is scaled by the month's expected departure from normal.

An error in the first days' weather stays in the stores for weeks. So the flow fades as well: the
forecast is ESP's plus a `gain` times the change that the forecast weather makes to the mean run.
"""

from dataclasses import replace

import numpy as np

from hydroarena import History
from hydroarena_plugins.runoff.esp import Futures
from hydroarena_plugins.runoff.forcing import COLUMNS, PET, TMEAN

_TABLE = "basin_forecasts"
_GOLDEN = 0.618034
_GAIN_REACH = 9.0  # days
_GAIN_DOUBT = 0.25  # the standard deviation of the true gains around the usual ones
_FEWEST_MONTHS = 8


class WeatherAhead:
    """Replaces the start of ESP's weather traces with bias-corrected weather forecasts.

    The correction is fitted to `past` alone. `unit` is the model's time step, "D" or "M".
    """

    def __init__(self, past: History, unit: str, known: np.ndarray) -> None:
        forecasts = past.side(_TABLE)
        assert past.basin is not None
        self.correction, self._unit = forecasts.correction(past.basin.weather), unit
        self.leads: int = forecasts.values.shape[2]
        columns = enumerate(map(COLUMNS.index, forecasts.columns))
        self._columns = [(own, column) for own, column in columns if not known[column]]

    @classmethod
    def of(cls, past: History, unit: str, known: np.ndarray) -> "WeatherAhead | None":
        """Set up the use of weather forecasts, or return None if the model needs none of them."""
        ahead = None if past.side(_TABLE) is None else cls(past, unit, known)
        return ahead if ahead and ahead._columns else None

    def __call__(self, history: History, begins: np.ndarray, esp: Futures) -> Futures | None:
        """Return the traces that a weather forecast covers, with its weather, or else None.

        `begins` holds each origin's first date ahead.
        """
        forecasts, length = history.side(_TABLE), int(esp.ends.max(initial=0))
        reached = forecasts.reach(begins)
        changed = np.flatnonzero(reached[esp.origins])
        if not len(changed):
            return None
        origins = (np.cumsum(reached) - 1)[esp.origins[changed]]
        weather = np.stack([esp.weather_on(step, changed) for step in range(length)], axis=1)
        if self._unit == "D" and not forecasts.monthly:
            members, shares = self.correction.members(forecasts, begins[reached], length)
            self._follow(weather, origins, members, shares)
        else:
            edges = begins[reached, None] + np.arange(length + 1).astype(f"m8[{self._unit}]")
            self._scale(weather, origins, *self.correction.anomalies(forecasts, edges))
        weather[..., : PET + 1] = np.maximum(weather[..., : PET + 1], 0)
        return replace(
            esp,
            weather=weather.reshape(-1, len(COLUMNS)),
            starts=np.tile(length * np.arange(len(changed))[:, None], len(COLUMNS)),
            origins=esp.origins[changed],
            traces=esp.traces[changed],
        )

    def _follow(
        self, weather: np.ndarray, origins: np.ndarray, members: np.ndarray, shares: np.ndarray
    ) -> None:
        """Overwrite the start of each trace with the forecast member that it follows.

        `weather` is by trace, day and column. `origins` gives each trace's origin, in rising order.
        """
        firsts, counts = np.searchsorted(origins, origins), np.bincount(origins)[origins]
        places = np.arange(len(origins)) - firsts
        present = np.isfinite(members).any(axis=(2, 3)).sum(axis=1)[origins]
        # Evenly spaced thresholds, dealt out so that neighbouring years get unlike ones.
        order = np.lexsort(((places * _GOLDEN) % 1, origins))
        thresholds = (np.argsort(order) - firsts + 0.5) / counts
        for own, column in self._columns:
            member = members[origins, places * present // counts, :, own]
            follows = (thresholds[:, None] < shares[origins, :, own]) & np.isfinite(member)
            weather[..., column] = np.where(follows, member, weather[..., column])

    def _scale(
        self, weather: np.ndarray, origins: np.ndarray, anomalies: np.ndarray, normals: np.ndarray
    ) -> None:
        for own, column in self._columns:
            anomaly, normal = anomalies[origins, :, own], normals[origins, :, own]
            if column == TMEAN:
                weather[..., column] += anomaly
            else:
                weather[..., column] *= 1 + anomaly / np.where(normal > 0, normal, np.inf)


def usual_gain(step: int, season_length: int) -> float:
    """Return the default weight of forecast weather: exp(-(d / 9)^4) for a step starting on day d.

    Months keep the whole change, as snow that melts in one must be missing from the next.
    """
    first_day = 1 + step * 365 / season_length
    return float(np.exp(-((first_day / _GAIN_REACH) ** 4))) if season_length > 12 else 1.0


def gain(changes: np.ndarray, misses: np.ndarray, months: np.ndarray, usual: float) -> float:
    """Estimate the weight, from 0 to 1, of the change that forecast weather makes at one lead time.

    Each array has an entry for each hindcast: the change that the forecast weather made, the
    observed flow less ESP's, and the month of the origin, within which errors are not independent.
    The slope of the second on the first is shrunk towards the `usual` gain.
    """
    rows = np.isfinite(changes + misses) & (changes != 0)
    x, y = changes[rows], misses[rows]
    distinct, month = np.unique(months[rows], return_inverse=True)
    if len(distinct) < _FEWEST_MONTHS:
        return usual
    # The errors around the usual gain, as one flood would fit its own slope without any.
    variance = (np.bincount(month, x * (y - usual * x)) ** 2).sum() / (x @ x) ** 2
    trust = _GAIN_DOUBT**2 / (_GAIN_DOUBT**2 + variance)
    return float(np.clip(usual + trust * (x @ y / (x @ x) - usual), 0, 1))
