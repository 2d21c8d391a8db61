"""Readings finer than a day become daily values. Their interval may change over the years."""

import numpy as np
import pandas as pd

_DAY = 86_400
_SECOND = np.timedelta64(1, "s")


class Days:
    """A record's days, each cut into steps of its own usual interval.

    That interval is at most the longest that the record keeps up, or a day with gaps would pass
    as complete.
    """

    def __init__(self, instants: np.ndarray) -> None:
        self.dates, self._slots = np.unique(instants.astype("datetime64[D]"), return_inverse=True)
        seconds = (instants - self.dates[self._slots]) // _SECOND
        gaps = pd.Series(np.diff(instants) // _SECOND)
        spans = gaps.groupby(gaps).agg(["sum", "size"])
        kept_up = spans.index[(spans["sum"] >= 0.05 * gaps.sum()) & (spans["size"] >= 20)]
        longest = max([gaps.quantile(0.5, "lower"), *kept_up[kept_up < _DAY]])
        usual = gaps.groupby(self._slots[:-1]).quantile(0.5, "higher")
        usual = usual.reindex(range(len(self.dates)))
        steps = np.fmin(usual.to_numpy(dtype=float), longest).astype(np.int64)
        self._ticks = self._slots * _DAY + seconds // steps[self._slots]
        self._needed = _DAY // steps

    def gather(self, values: np.ndarray, total: bool) -> tuple[np.ndarray, np.ndarray]:
        """Each day's mean or total, and the share of its steps that have no value.

        A total is scaled up to the whole day.
        """
        by_tick = pd.Series(values).groupby(self._ticks)
        filled = (by_tick.sum(min_count=1) if total else by_tick.mean()).dropna()
        day_of_tick = filled.index.to_numpy() // _DAY
        counts = np.bincount(day_of_tick, minlength=len(self.dates))
        sums = np.bincount(day_of_tick, filled.to_numpy(), minlength=len(self.dates))
        once_daily = is_once_daily(self.dates[self._slots[~np.isnan(values)]])
        needed = np.maximum(1 if once_daily else self._needed, counts)
        means = sums / np.where(counts, counts, np.nan)
        return sums + (needed - counts) * means if total else means, 1 - counts / needed


def is_once_daily(days: np.ndarray) -> bool:
    """Whether a column's values, given by their sorted days, come one a day."""
    steps = np.diff(days).astype(np.int64)
    return bool(len(steps) > 1 and steps.min() == 1 and np.median(steps) == 1)
