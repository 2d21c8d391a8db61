"""The verdict's test: whether a model's forecast is better than the baseline's on a typical date.

One flood can outweigh ten years in a sum of squares, which leaves a test on RMSE little power. Here
each date's values are first measured from the baseline's median, in units of its interquartile
range, and compressed by the arctangent. The loss is the CRPS on that scale. It is bounded, so no
date decides alone. It is still a proper score, because the scale is known at the origin and is the
same for every model: a threshold-weighted CRPS (Gneiting and Ranjan, 2011).
"""

from dataclasses import dataclass

import numpy as np

from hydroarena.evaluation.judging.significance import CONFIDENCE, confidence_set, mean_difference
from hydroarena.sdk.distribution import crps, quantiles_at

SIGNIFICANCE = 0.05
_LEAST_WIDTH = 0.01  # of the training deviation, for the dates on which a river is always dry


@dataclass(frozen=True)
class Gain:
    """The share by which a model's typical loss is below the baseline's."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    """One-sided, for the hypothesis that the model is no better."""


class TypicalLoss:
    """The loss on the test dates of one horizon. Quantiles have a row for each date."""

    def __init__(self, observed: np.ndarray, baseline: np.ndarray, deviation: float) -> None:
        lower, self._centre, upper = np.split(quantiles_at(baseline, [0.25, 0.5, 0.75]), 3, axis=-1)
        self._width = upper - lower + _LEAST_WIDTH * (deviation or 1.0)
        self._observed = self._compressed(observed[:, None])[:, 0]
        self.of_baseline = self(baseline)

    def __call__(self, quantiles: np.ndarray) -> np.ndarray:
        # Rounded, so that exact forecasts tie whatever the last digits of their sums.
        return np.round(crps(self._compressed(quantiles), self._observed), 12)

    def gain(self, losses: np.ndarray, borrowed: np.ndarray, horizon: int) -> Gain:
        """The gain of a model with these losses.

        A model must not win merely because the baseline's spread is poor. So it must also beat
        `borrowed`: its own quantiles, moved to the baseline's point forecast. The p-value is the
        larger of the two, which needs no adjustment (an intersection-union test).
        """
        from scipy.special import stdtrit

        reference = self.of_baseline.mean()
        if not reference:
            return Gain(p=1.0)
        tests = [mean_difference(r, losses, horizon) for r in (self.of_baseline, self(borrowed))]
        p = np.max([test.p_positive for test in tests])
        value = tests[0].mean / reference
        reach = stdtrit(tests[0].freedom, (1 + CONFIDENCE) / 2) * tests[0].error / reference
        return Gain(value, value - reach, min(value + reach, 1.0), float(p))

    def _compressed(self, values: np.ndarray) -> np.ndarray:
        return np.arctan((values - self._centre) / self._width)


def top_set(losses: np.ndarray, chosen: int | None, horizon: int, seed: int) -> np.ndarray:
    """Which models, the rows of `losses`, may be the best on a typical date.

    A model is out if the chosen one beats it, or if it is outside the model confidence set. Each
    test is at 5%, so the truly best model stays in at least 90% of the time. The first has the
    power: the chosen model was named beforehand, so it needs no allowance for many comparisons.
    """
    inside = confidence_set(np.sqrt(losses.T), horizon, seed, 1 - SIGNIFICANCE)
    if chosen is None:
        return inside
    p = np.array([mean_difference(loss, losses[chosen], horizon).p_positive for loss in losses])
    return inside & ~(p < SIGNIFICANCE)
