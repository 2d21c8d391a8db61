"""The verdict's test: whether a model's forecast is better than the baseline's on a typical date.

One flood can outweigh ten years in a sum of squares, which leaves a test on RMSE little power. Here
each date's values are first measured from the training median of its calendar month, in units of
the interquartile range, and compressed by the arctangent. The loss is the CRPS on that scale. It is
bounded, so no date decides alone. It is still a proper score, because the scale is known at the
origin: a threshold-weighted CRPS (Gneiting and Ranjan, 2011). The scale comes from no model. One
centred on the baseline's forecast would favour its rivals, whose own errors it compresses.
"""

from dataclasses import dataclass

import numpy as np

from hydroarena.evaluation.judging.significance import (
    CONFIDENCE,
    Difference,
    confidence_set,
    mean_difference,
)
from hydroarena.sdk.distribution import crps

SIGNIFICANCE = 0.05
_LEAST_WIDTH = 0.01  # of the training deviation, for the dates on which a river is always dry


@dataclass(frozen=True)
class Gain:
    """The share by which a model's typical loss is below the baseline's."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    """The one-sided p-value, for the null hypothesis that the model is no better."""


class TypicalLoss:
    """Computes the bounded CRPS on the test dates of one lead time, from quantiles by date."""

    def __init__(
        self, observed: np.ndarray, months: np.ndarray, past: np.ndarray, past_months: np.ndarray
    ) -> None:
        """Set up the scale from `past`, the training period's values. Months run from 1 to 12."""
        samples = (past[past_months == month] for month in range(13))
        quartiles = [np.quantile(s if len(s) else past, [0.25, 0.5, 0.75]) for s in samples]
        lower, self._centre, upper = np.array(quartiles)[months].T[..., None]
        self._width = upper - lower + _LEAST_WIDTH * (past.std() or 1.0)
        self._observed = self._compressed(observed[:, None])[:, 0]

    def __call__(self, quantiles: np.ndarray) -> np.ndarray:
        # Rounded, so that exact forecasts tie whatever the last digits of their sums.
        return np.round(crps(self._compressed(quantiles), self._observed), 12)

    def _compressed(self, values: np.ndarray) -> np.ndarray:
        return np.arctan((values - self._centre) / self._width)


def gain_of(
    losses: np.ndarray,
    baseline: np.ndarray,
    borrowed: np.ndarray,
    horizon: int,
    yearly: bool = False,
) -> Gain:
    """Estimate and test a model's gain over the baseline, from their losses on each date.

    A model must not win merely because the baseline's spread is poor. So it must also beat
    `borrowed`: the losses of its own quantiles, moved to the baseline's point forecast. The p-value
    is the larger of the two, which needs no adjustment (an intersection-union test).
    """
    from scipy.special import stdtrit

    if not baseline.any():
        return Gain(p=1.0)
    plain, fair = (_lead(losses, rival, horizon, yearly) for rival in (baseline, borrowed))
    value = plain.mean / baseline.mean()
    reach = stdtrit(plain.freedom, (1 + CONFIDENCE) / 2) * plain.error / baseline.mean()
    p = np.maximum(plain.p_positive, fair.p_positive)
    return Gain(value, value - reach, min(value + reach, 1.0), float(p))


def _lead(losses: np.ndarray, rival: np.ndarray, horizon: int, yearly: bool = False) -> Difference:
    return mean_difference(rival, losses, horizon, persistent=True, yearly=yearly)


def top_set(losses: np.ndarray, chosen: int | None, horizon: int, seed: int) -> np.ndarray:
    """Mark the models (rows of `losses`) that may be the best on a typical date.

    A model is out if the chosen one beats it, or if it is outside the model confidence set. Each
    test is at 5%, so the truly best model stays in at least 90% of the time. The first test is the
    more powerful: the chosen model was named beforehand, so it needs no allowance for many
    comparisons.
    """
    inside = confidence_set(np.sqrt(losses.T), horizon, seed, 1 - SIGNIFICANCE)
    if chosen is None:
        return inside
    p = np.array([_lead(losses[chosen], loss, horizon).p_positive for loss in losses])
    return inside & ~(p < SIGNIFICANCE)
