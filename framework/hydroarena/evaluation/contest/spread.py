"""Estimate how the size of forecast errors changes through the year."""

from dataclasses import dataclass

import numpy as np

_NEIGHBOUR = 0.25  # the weight of an error in the month before or after
_BEFORE, _AFTER = (np.arange(12) - 1) % 12, (np.arange(12) + 1) % 12


@dataclass(frozen=True, eq=False)
class Spread:
    by_month: np.ndarray
    """The typical error, indexed by calendar month from 1."""
    standardised: np.ndarray
    """Each error divided by its month's typical error, estimated without that error."""


def seasonal_spread(errors: np.ndarray, months: np.ndarray) -> Spread:
    """Estimate the mean absolute error by month, smoothed with its neighbours and the year."""
    sizes = np.abs(errors)
    pooled = sizes.mean()
    if not pooled:
        return Spread(np.zeros(13), np.zeros(len(errors)))

    def around(totals: np.ndarray) -> np.ndarray:
        return np.append(0, totals + _NEIGHBOUR * (totals[_BEFORE] + totals[_AFTER]))

    sums = around(np.bincount(months - 1, sizes, minlength=12)) + pooled
    counts = around(np.bincount(months - 1, minlength=12)) + 1
    # An error that took part in its own scale would look smaller than a new one will.
    others = (sums[months] - sizes) / (counts[months] - 1)
    return Spread(sums / counts, errors / others)
