"""Aggregate sub-daily readings to daily values, weighting each by the time that it stands for.

A logger's interval may change over the years, or shorten in a flood. A reading therefore holds
until the next one, unless that comes later than the interval which the logger kept at the time.
"""

import numpy as np
import pandas as pd

from hydroarena.units import Kind

_DAY = 86_400
_STEADY = 6  # equal intervals in a row show a logger's step, and not a string of gaps
_BY_HAND = 4  # an observer's readings in a day, at most


class DailyReadings:
    """Groups one column's sub-daily readings into days. The time stamps are sorted and distinct."""

    def __init__(self, instants: np.ndarray) -> None:
        seconds = instants.astype("datetime64[s]").astype(np.int64)
        self._firsts = np.flatnonzero(np.diff(seconds // _DAY, prepend=seconds[0] // _DAY - 1))
        self.dates = instants[self._firsts].astype("datetime64[D]")
        counts = np.diff(self._firsts, append=len(seconds))
        slots = np.repeat(np.arange(len(counts)), counts)
        self._lasts = self._firsts + counts - 1

        reach = _reach(np.diff(seconds), self._firsts, slots)
        gaps = np.diff(seconds, append=seconds[-1] + 2 * _DAY)
        breaks = gaps > 1.5 * reach
        # A day runs for 24 hours from its first reading, so that all its readings count in full.
        left = seconds[self._firsts][slots] + _DAY - seconds
        weights = np.minimum(np.where(breaks, reach, gaps), left)
        uncovered = _DAY - self._sums(weights)
        broken = (self._sums(breaks) > 0) | np.append(True, breaks[self._lasts[:-1]])
        lacking = np.where(broken & (uncovered > reach[self._firsts] / 2), uncovered / _DAY, 0)
        unseen = _DAY - seconds[self._lasts] % _DAY - reach[self._lasts]

        # An observer reads at fixed hours, such as 9 and 15 h, and such readings count alike.
        usual = pd.Series(counts).rolling(11, 1, center=True).quantile(0.5, "higher").to_numpy()
        by_hand = usual <= _BY_HAND
        spans = np.where(by_hand[slots], np.minimum(gaps, left), weights)
        self._weights = np.where((by_hand & (counts <= usual))[slots], 1, spans)
        self._lacking = np.where(by_hand, np.maximum(1 - counts / usual, 0), lacking)
        self._lacking_at_end = np.where(by_hand, 0, np.maximum(unseen, 0) / _DAY)

    def gather(self, values: np.ndarray, kind: Kind) -> tuple[np.ndarray, np.ndarray]:
        """Compute each day's value, and the share of the day that no reading covers.

        A total is scaled up to the whole day.
        """
        if kind == "last":
            return values[self._lasts], self._lacking_at_end
        if kind == "total":
            sums = self._sums(values)
            return sums + sums * self._lacking / (1 - self._lacking), self._lacking
        if kind == "mean":
            return self._sums(values * self._weights) / self._sums(self._weights), self._lacking
        extreme = np.minimum if kind == "min" else np.maximum
        return extreme.reduceat(values, self._firsts), self._lacking

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values.astype(float), self._firsts)


def _reach(gaps: np.ndarray, firsts: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Return how many seconds each reading may stand for.

    That is the longest steady logging interval of its day, or else the one just before or after.
    """
    short = gaps[gaps < 0.75 * _DAY]
    if not len(short):
        return np.full(len(slots), float(_DAY))
    if (gaps == gaps[0]).all():
        return np.full(len(slots), float(gaps[0]))
    kept = pd.Series(np.append(np.where(steady(gaps) & (gaps < 0.75 * _DAY), gaps, np.nan), np.nan))
    reach = np.fmax(kept.ffill(), kept.bfill()).fillna(np.quantile(short, 0.5, method="lower"))
    reach = np.fmax(reach.to_numpy(), np.fmax.reduceat(kept.to_numpy(), firsts)[slots])
    if np.unique(np.round(short / 60), return_counts=True)[1].max() < 0.3 * len(short):
        # A logger that writes whenever the value changes keeps no interval.
        reach = np.maximum(reach, np.quantile(short, 0.99))
    return reach


def steady(gaps: np.ndarray) -> np.ndarray:
    """Mark the intervals that belong to a run of nearly equal ones."""
    changes = np.abs(np.diff(gaps)) > 0.25 * np.minimum(gaps[1:], gaps[:-1])
    runs = np.cumsum(np.append(False, changes))[: len(gaps)]
    return np.bincount(runs)[runs] >= _STEADY


def has_hours(instants: np.ndarray) -> bool:
    """Say whether any stretch of these sorted, distinct time stamps has a steady sub-daily step."""
    gaps = np.diff(instants) // np.timedelta64(1, "s")
    return bool((steady(gaps) & (gaps <= _DAY / 2)).any())


def are_tips(instants: np.ndarray, values: np.ndarray) -> bool:
    """Say whether rows are a rain gauge's bucket tips: one amount, at irregular times."""
    if len(values) < 20 or values.min() <= 0 or np.mean(values == values.min()) < 0.7:
        return False
    gaps = np.diff(instants) // np.timedelta64(1, "s")
    return bool(gaps[steady(gaps)].sum() < 0.2 * gaps.sum() and np.median(gaps) < _DAY / 4)


def is_once_daily(days: np.ndarray) -> bool:
    """Say whether values on these sorted days come once a day."""
    steps = np.diff(days).astype(np.int64)
    return bool(len(steps) > 1 and steps.min() == 1 and np.median(steps) == 1)
