"""Adapts a network to one basin by refitting its output layer. The rest stays as it was trained.

The flow is softplus(h w)^2, for the hidden state h. Gauss-Newton steps lower the squared error of
the flow, with a penalty on the distance of w from its trained value. A short record thus changes
little. A second, more cautious fit favours the latest years, because rain gauges, rating curves and
land use change.
"""

import numpy as np
from scipy.special import expit

_DOUBT = 500.0  # the penalty, beside a sum over days of squared standardised errors
_RECENT_DOUBT = 5000.0
_MEMORY = 3 * 365  # days, over which a day's weight in the second fit falls to 1/e
_OUTLIER = 3.0  # deviations, beyond which an error's weight falls (Huber 1964)
_ROUNDS = 2


def adapted_head(head: np.ndarray, states: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Refit the output layer to one basin.

    `flow` is relative to its mean, with NaN to skip a day.
    """
    days = np.flatnonzero(np.isfinite(flow))
    terms = np.ones((len(days), len(head)), np.float32)
    terms[:, :-1], flow = states[days, : len(head) - 1], flow[days]
    head = _refitted(head, terms, flow, np.ones(len(days)), _DOUBT)
    ages = (days.max(initial=0) - days) / _MEMORY
    late = ages < 5
    return _refitted(head, terms[late], flow[late], np.exp(-ages[late]), _RECENT_DOUBT)


def _refitted(
    head: np.ndarray, terms: np.ndarray, flow: np.ndarray, weights: np.ndarray, doubt: float
) -> np.ndarray:
    fitted, penalty = head.astype(float), doubt * np.eye(len(head))
    for _ in range(_ROUNDS):
        sums = terms @ fitted.astype(np.float32)
        roots = np.logaddexp(0, sums)
        # An error's variance grows about in proportion to the flow.
        spread = np.sqrt(roots**2 + 0.1)
        errors, slopes = (flow - roots**2) / spread, 2 * roots * expit(sums) / spread
        deviation = np.sqrt((errors**2).mean()) or 1.0
        robust = _OUTLIER / np.maximum(np.abs(errors) / deviation, _OUTLIER)
        shares = np.sqrt(weights * robust) / deviation
        weighted = terms * (slopes * shares).astype(np.float32)[:, None]
        pull = weighted.T @ (errors * shares).astype(np.float32) - penalty @ (fitted - head)
        fitted += np.linalg.solve(weighted.T @ weighted + penalty, pull)
    return fitted.astype(np.float32)
