"""Corrects a runoff model's forecasts by its recent errors.

For each step ahead, the model's error is regressed on what is known at the origin. The regression
learns from hindcasts of the period that the model was fitted on. All flows are rates.
"""

from dataclasses import dataclass

import numpy as np

_FEWEST_HINDCASTS = 12
_OUTLIER = 2.5  # deviations, beyond which an error's weight falls (Huber 1964)
_ROUNDS = 3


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
    """Each step's place in the year, in radians."""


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
        terms, prior = self._terms(hindcasts)
        forecast = hindcasts.forecast[:, step]
        rows = np.isfinite(came) & np.isfinite(terms).all(axis=1)
        self.coefficients = np.zeros(terms.shape[1])
        if rows.sum() >= _FEWEST_HINDCASTS:
            # An error's variance grows about in proportion to the flow.
            spread = np.sqrt(forecast[rows] + 0.1 * usual)
            errors = (came - forecast)[rows] / spread
            self.coefficients = _robust_ridge(terms[rows] / spread[:, None], errors, prior)

    def __call__(self, situation: Situation) -> np.ndarray:
        change = (self._terms(situation)[0] * self.coefficients).sum(axis=1)
        return np.maximum(situation.forecast[:, self._step] + change, 0)

    def _terms(self, at: Situation) -> tuple[np.ndarray, np.ndarray]:
        """Return the regression's terms as columns, and each one's ridge penalty in equivalent
        rows.
        """
        step, forecast = self._step, at.forecast[:, self._step]
        simulated, observed = at.simulated[:, 0], at.observed[:, 0]
        # Errors in the root of the flow carry over better between high and low flows.
        last_error = np.sqrt(forecast) * (np.sqrt(observed) - np.sqrt(simulated))
        recent_error = np.sqrt(forecast) * (np.sqrt(at.recent[:, 1]) - np.sqrt(at.recent[:, 0]))
        terms = [forecast, simulated, last_error, recent_error]
        if not self._daily:
            angles = at.angle[:, step, None] * [1, 2]
            seasonal = forecast * np.vstack([np.sin(angles).T, np.cos(angles).T])
            doubt = min(10.0 * (step + 1), 100.0)
            prior = np.array([doubt] * len(terms) + [max(doubt, 60.0)] * len(seasonal))
            return np.column_stack([*terms, *seasonal]), prior

        # Thousands of days also bear terms for the timing of floods, and coefficients that differ
        # between low and high flows.
        path = [*at.simulated.T[::-1], *at.forecast.T[max(step - 2, 0) : step]]
        earlier, before = path[-2:]
        terms += [before, earlier] if step else [earlier]
        terms += [*(at.observed - at.simulated).T, np.maximum(forecast - before, 0)]
        terms += [at.rain[:, step + 1] * self._usual, at.rain[:, step] * self._usual]
        plain = np.column_stack(terms)
        highs = [(flow / (flow + self._usual))[:, None] for flow in (observed, forecast)]
        crossed = np.hstack([plain, plain * highs[0], plain * highs[1]])
        return crossed, np.full(crossed.shape[1], 5.0)


def _robust_ridge(terms: np.ndarray, errors: np.ndarray, prior: np.ndarray) -> np.ndarray:
    sizes = np.sqrt((terms**2).mean(axis=0))
    # A term that is nothing but rounding must not be scaled up into a signal.
    sizes = np.where(sizes > 1e-9 * sizes.max(), sizes, np.inf)
    scaled, weights = terms / sizes, np.ones(len(errors))
    for _ in range(_ROUNDS):
        weighted = scaled.T * weights
        coefficients = np.linalg.solve(weighted @ scaled + np.diag(prior), weighted @ errors)
        misses = np.abs(errors - scaled @ coefficients)
        limit = _OUTLIER * np.sqrt((misses**2).mean()) or 1.0
        weights = limit / np.maximum(misses, limit)
    return coefficients / sizes
