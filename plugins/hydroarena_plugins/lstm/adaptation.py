"""Adapts a network to one basin by refitting its output layer. The rest stays as it was trained.

Gauss-Newton steps lower the squared error of the flow, with a penalty on the terms that `Head`
adds. A short record thus changes little. A second, more cautious fit favours the latest years,
because rain gauges, rating curves and land use change.

The layer is fitted twice, with the shift alone and with all three terms, and the two are averaged.
The fuller fit gains more in some basins, but their mean gains in more of them.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from hydroarena_plugins.lstm.head import Head, softplus, weighted

# The penalties, beside a sum over days of squared standardised errors.
_DOUBT, _SHIFT_DOUBT, _RECENT_DOUBT = 1500.0, 500.0, 5000.0
_MEMORY, _RECENT_MEMORY = 15 * 365, 3 * 365  # days, over which a day's weight falls to 1/e
_CHANGE = 3.0  # the scale of a day's change in the state, which is small beside the state
_OUTLIER = 3.0  # deviations, beyond which an error's weight falls (Huber 1964)
_ROUNDS = 2
_PACES = (1.0, 0.6, 0.3, 0.1, 0.0)  # the shares of a step that are tried, lest it overshoot


def adapted_head(
    head: Head, states: np.ndarray, flow: np.ndarray, shift_only: bool = False
) -> Head:
    """Refit the trained output layer to one basin, from the states of consecutive days.

    `flow` is relative to its mean, with NaN to skip a day. `shift_only` leaves out the gain and
    the echo.
    """
    days, units = 1 + np.flatnonzero(np.isfinite(flow[1:])), len(head.trained) - 1
    flow, ages = flow[days], days[-1] - days
    late = slice(int((ages < 5 * _RECENT_MEMORY).argmax()), None)

    def recent_fit(terms: np.ndarray, sums: np.ndarray) -> np.ndarray:
        weights = np.exp(-ages[late] / _RECENT_MEMORY)
        return _fitted(terms, sums[late], flow[late], weights, _RECENT_DOUBT)

    hidden, before = np.ones((2, len(days), units + 1), np.float32)
    hidden[:, :-1], before[:, :-1] = states[days, :units], states[days - 1, :units]
    sums = weighted(hidden, head.trained)
    alone = _fitted(hidden, sums, flow, np.ones(len(days)), _SHIFT_DOUBT)
    alone += recent_fit(hidden[late], sums + hidden @ alone)
    if shift_only:
        return replace(head, shift=alone)

    # The gain is fitted about the mean flow, and the echo as a change, so the terms overlap less.
    roots = softplus(sums).astype(np.float32)[:, None]
    terms = np.hstack([hidden, hidden * (roots - 1), _CHANGE * (hidden - before)])
    weights = np.exp(-ages / _MEMORY)
    fitted = _fitted(terms, sums, flow, weights / weights.mean(), _DOUBT)
    recent = recent_fit(hidden[late] * roots[late], sums + terms @ fitted)
    shift, gain, change = np.split(fitted, 3)
    echo = -_CHANGE * change
    return Head(head.trained, (alone + shift - gain - echo) / 2, (gain + recent) / 2, echo / 2)


def _fitted(
    terms: np.ndarray, sums: np.ndarray, flow: np.ndarray, weights: np.ndarray, doubt: float
) -> np.ndarray:
    """Return the coefficients of `terms` that, added to `sums`, best give the flow."""
    fitted, products = np.zeros(terms.shape[1], np.float32), None
    for _ in range(_ROUNDS):
        roots = softplus(sums)
        # An error's variance grows about in proportion to the flow.
        spread = np.sqrt(roots**2 + 0.1)
        errors = (flow - roots**2) / spread
        deviation = np.sqrt((errors**2).mean()) or 1.0
        robust = _OUTLIER / np.maximum(np.abs(errors) / deviation, _OUTLIER)
        shares, penalty = np.sqrt(weights * robust) / spread, doubt * deviation**2
        slopes = 2 * roots * expit(sums) * shares
        if products is None:  # they take most of the time, and change little
            sloped = terms * slopes.astype(np.float32)[:, None]
            products = (sloped.T @ sloped).astype(float)
        pull = (slopes * shares * (flow - roots**2)).astype(np.float32) @ terms - penalty * fitted
        step = np.linalg.solve(products + penalty * np.eye(len(pull)), pull).astype(np.float32)
        rise = terms @ step
        losses = [
            ((shares * (flow - softplus(sums + pace * rise) ** 2)) ** 2).sum()
            + penalty * ((fitted + pace * step) ** 2).sum()
            for pace in _PACES
        ]
        pace = _PACES[int(np.argmin(losses))]
        fitted, sums = fitted + pace * step, sums + pace * rise
    return fitted
