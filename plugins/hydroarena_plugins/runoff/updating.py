"""Corrects a runoff model's forecasts by its recent errors.

For each step ahead, the model's error is regressed on what is known at the origin. The regression
learns from hindcasts of the period that the model was fitted on. All flows are rates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_FEWEST_HINDCASTS = 12
_OUTLIER = 2.5  # deviations, beyond which an error's weight falls (Huber 1964)
_REWEIGHTINGS = 2


@dataclass(frozen=True, eq=False)
class Situation:
    """The predictors of the error correction. Each array has a row for each origin."""

    simulated: np.ndarray
    """The model's flow on the last two days or months, the latest first."""
    observed: np.ndarray
    """The observed flow on the same two dates, or the simulated flow where it is missing."""
    recent: np.ndarray
    """The mean simulated and the mean observed flow of a longer period."""
    forecast: np.ndarray
    """The mean of the ESP traces, with a column for each lead time."""
    rain: np.ndarray
    """Precipitation on the origin's day and each day ahead, or zero where it is not known."""
    angle: np.ndarray
    """Each step's place in the year, in radians. A daily record has no use for it."""

    @cached_property
    def root_errors(self) -> np.ndarray:
        """The last and the recent error in the root of the flow, as two rows."""
        observed = np.array([self.observed[:, 0], self.recent[:, 1]])
        return np.sqrt(observed) - np.sqrt([self.simulated[:, 0], self.recent[:, 0]])


def recent_means(
    simulated: np.ndarray, observed: np.ndarray, lasts: np.ndarray, length: int
) -> np.ndarray:
    """Average simulated and observed flow over the `length` dates up to `lasts`, skipping gaps."""
    seen = np.isfinite(observed)
    pairs = np.where(seen[:, None], np.column_stack([simulated, observed, seen]), 0.0)
    totals = np.vstack([np.zeros(3), np.cumsum(pairs, axis=0)])
    sums = np.maximum(totals[lasts + 1] - totals[np.maximum(lasts + 1 - length, 0)], 0)
    return sums[:, :2] / np.maximum(sums[:, 2:], 1)


class Correction:
    """A regression that corrects forecasts at one lead time. `usual` is the river's mean flow."""

    def __init__(
        self, hindcasts: Situation, came: np.ndarray, step: int, usual: float, daily: bool
    ) -> None:
        self._step, self._usual, self._daily = step, usual, daily
        terms, factors = self._terms(hindcasts)
        forecast = hindcasts.forecast[:, step]
        rows = np.isfinite(came + terms.sum(axis=0) + factors.sum(axis=0))
        self.coefficients = np.zeros((len(factors), len(terms)))
        if rows.sum() >= _FEWEST_HINDCASTS:
            # An error's variance grows about in proportion to the flow.
            spread = np.sqrt(forecast[rows] + 0.1 * usual)
            errors = (came - forecast)[rows] / spread
            crossed = (factors.compress(rows, 1) / spread)[:, None] * terms.compress(rows, 1)
            found = _robust_ridge(crossed.reshape(-1, len(errors)), errors, self._prior())
            self.coefficients = found.reshape(self.coefficients.shape)

    def __call__(self, situation: Situation) -> np.ndarray:
        terms, factors = self._terms(situation)
        change = (self.coefficients @ terms * factors).sum(axis=0)
        return np.maximum(situation.forecast[:, self._step] + change, 0)

    def _terms(self, at: Situation) -> tuple[np.ndarray, np.ndarray]:
        """Return terms and factors, as rows. The regression is on each term times each factor."""
        step, forecast = self._step, at.forecast[:, self._step]
        simulated, observed = at.simulated[:, 0], at.observed[:, 0]
        # Errors in the root of the flow carry over better between high and low flows.
        root, ones = np.sqrt(forecast), np.ones(len(forecast))
        terms = [forecast, simulated, *(root * at.root_errors)]
        if not self._daily:
            angles = at.angle[:, step] * np.array([[1], [2]])
            seasonal = forecast * np.vstack([np.sin(angles), np.cos(angles)])
            return np.array([*terms, *seasonal]), ones[None]

        # Thousands of days also bear terms for the timing of floods, and coefficients that differ
        # between low and high flows.
        path = [*at.simulated.T[::-1], *at.forecast.T[max(step - 2, 0) : step]]
        earlier, before = path[-2:]
        terms += [before, earlier] if step else [earlier]
        terms += [*(at.observed - at.simulated).T, np.maximum(forecast - before, 0)]
        terms += [at.rain[:, step + 1] * self._usual, at.rain[:, step] * self._usual]
        highs = [flow / (flow + self._usual) for flow in (observed, forecast)]
        return np.array(terms), np.array([ones, *highs])

    def _prior(self) -> np.ndarray:
        """Return each coefficient's ridge penalty, in equivalent hindcasts."""
        if self._daily:
            return np.full(self.coefficients.size, 5.0)
        doubt = min(10.0 * (self._step + 1), 100.0)
        return np.repeat([doubt, max(doubt, 60.0)], 4)  # the last four terms are seasonal


def _robust_ridge(terms: np.ndarray, errors: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Regress errors on terms (rows), with ridge penalties and less weight on the outliers."""
    products, sums = terms @ terms.T, terms @ errors
    sizes = np.sqrt(products.diagonal() / len(errors))
    # A term that is nothing but rounding must not be scaled up into a signal.
    sizes = np.where(sizes > 1e-9 * sizes.max(), sizes, np.inf)

    def solved(products: np.ndarray, sums: np.ndarray) -> np.ndarray:
        penalised = products / np.outer(sizes, sizes) + np.diag(prior)
        return np.linalg.solve(penalised, sums / sizes) / sizes

    coefficients = solved(products, sums)
    for _ in range(_REWEIGHTINGS):
        misses = np.abs(errors - coefficients @ terms)
        limit = _OUTLIER * np.sqrt((misses**2).mean()) or 1.0
        # Few hindcasts lose any weight, so their loss is taken from the sums over all.
        outliers = np.flatnonzero(misses > limit)
        own = terms.take(outliers, 1)
        lost = own * (1 - limit / misses[outliers])
        coefficients = solved(products - lost @ own.T, sums - lost @ errors[outliers])
    return coefficients
