"""Adapts a network to one basin by refitting its output layer. The rest stays as it was trained.

The flow is softplus(h w)^2, for the hidden state h. Gauss-Newton steps lower the squared error of
the flow, with a penalty on the distance of w from its trained value. A short record thus changes
little.
"""

import numpy as np
from scipy.special import expit

_DOUBT = 500.0  # the penalty, beside a sum over days of squared standardised errors
_OUTLIER = 3.0  # deviations, beyond which an error's weight falls (Huber 1964)
_ROUNDS = 2


def adapted_head(head: np.ndarray, states: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Refit the output layer to one basin.

    `flow` is relative to its mean, with NaN to skip a day.
    """
    days = np.flatnonzero(np.isfinite(flow))
    terms = np.ones((len(days), len(head)), np.float32)
    terms[:, :-1], flow = states[days, : len(head) - 1], flow[days]
    fitted, penalty = head.astype(float), _DOUBT * np.eye(len(head))
    for _ in range(_ROUNDS):
        sums = terms @ fitted.astype(np.float32)
        roots = np.logaddexp(0, sums)
        # An error's variance grows about in proportion to the flow.
        spread = np.sqrt(roots**2 + 0.1)
        errors, slopes = (flow - roots**2) / spread, 2 * roots * expit(sums) / spread
        deviation = np.sqrt((errors**2).mean()) or 1.0
        shares = np.sqrt(_OUTLIER / np.maximum(np.abs(errors) / deviation, _OUTLIER)) / deviation
        weighted = terms * (slopes * shares).astype(np.float32)[:, None]
        pull = weighted.T @ (errors * shares).astype(np.float32) - penalty @ (fitted - head)
        fitted += np.linalg.solve(weighted.T @ weighted + penalty, pull)
    return fitted.astype(np.float32)
