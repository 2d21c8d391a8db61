"""Estimate how the size of forecast errors changes through the year."""

from dataclasses import dataclass

import numpy as np

_NEIGHBOUR = 0.25  # the weight of an error in the month before or after
_MONTHS = np.arange(13)  # the first is unused
_BEFORE, _AFTER = (_MONTHS - 2) % 12 + 1, _MONTHS % 12 + 1


@dataclass(frozen=True, eq=False)
class Spread:
    by_month: np.ndarray
    """The typical error, indexed by calendar month from 1."""
    standardised: np.ndarray
    """Each error divided by its month's typical error, estimated without that error."""


def seasonal_spread(errors: np.ndarray, months: np.ndarray) -> Spread:
    """Estimate the mean absolute error by month, smoothed with its neighbours and the year."""
    sizes = np.abs(errors)
    if not sizes.any():
        return Spread(np.zeros(13), np.zeros(len(errors)))
    sums, counts = _totals(sizes, months)
    # An error that took part in its own scale would look smaller than a new one will.
    others = (sums[months] - sizes) / (counts[months] - 1)
    return Spread(sums / counts, errors / others)


def typical_sizes(errors: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Return the `by_month` of the seasonal spread alone."""
    return np.divide(*_totals(np.abs(errors), months))


def _totals(sizes: np.ndarray, months: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each month's weighted sum and number of errors. The year's mean counts as one."""

    def around(totals: np.ndarray) -> np.ndarray:
        return totals + _NEIGHBOUR * (totals[_BEFORE] + totals[_AFTER])

    sums = around(np.bincount(months, sizes, 13)) + sizes.sum() / len(sizes)
    return sums, around(np.bincount(months, None, 13)) + 1
