"""Build traces: equally likely paths that agree with a forecast's quantiles at every step.

At each step, N traces take the quantiles at the levels 0.5/N, 1.5/N and so on. An "order" decides
which trace takes which: it is a set of example paths, and only their ranks at each step count.
Arrays of traces and of orders end in the axes (member, step).
"""

import numpy as np
import scipy

from hydroarena.sdk.distribution import SCORES, at_scores

MEMBERS = 100
"""The number of traces whose sums give the distribution of a total."""
_TAIL = 5  # the outer sums through which a tail is extended


def traces_of(quantiles: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Build traces from quantiles of shape (..., step, level), ranked like the paths in `order`."""
    values = member_values(quantiles, order.shape[-2]).swapaxes(-1, -2)
    ranks = order.argsort(axis=-2, kind="stable").argsort(axis=-2)
    return np.take_along_axis(values, np.broadcast_to(ranks, values.shape), axis=-2)


def member_values(quantiles: np.ndarray, members: int) -> np.ndarray:
    """Return `members` equally likely values of each distribution, from low to high."""
    return at_scores(quantiles, _scores(members))


def resized(order: np.ndarray, members: int) -> np.ndarray:
    """Thin or repeat the example paths of a rank order, so that it has this many members."""
    return order[..., np.arange(members) * order.shape[-2] // members, :]


def quantiles_of_members(values: np.ndarray) -> np.ndarray:
    """Estimate quantiles from members' values, of shape (member, step). It inverts `traces_of`."""
    ordered, scores = np.sort(values.swapaxes(-1, -2)), _scores(values.shape[-2])
    low = np.array(np.searchsorted(scores, SCORES) - 1).clip(0, len(scores) - 2)
    high = low + 1
    low[scores[-1] < SCORES] = len(scores) - _TAIL
    high[scores[0] > SCORES] = _TAIL - 1
    share = (SCORES - scores[low]) / (scores[high] - scores[low])
    return ordered[..., low] + share * (ordered[..., high] - ordered[..., low])


def _scores(members: int) -> np.ndarray:
    return scipy.special.ndtri((np.arange(members) + 0.5) / members)
