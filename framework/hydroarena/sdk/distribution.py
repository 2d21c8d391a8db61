"""Work with forecast distributions, which are stored as quantiles at fixed levels.

Between two levels, a quantile is linear in the level's normal score. A normal distribution is
therefore held exactly. In every array of quantiles, the last axis runs over `LEVELS`.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

_LOWER_HALF = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4]
LEVELS = np.array([*_LOWER_HALF, 0.5, *(round(1 - level, 3) for level in reversed(_LOWER_HALF))])
"""Result folders store quantiles at these levels, so changing them changes the format."""
LEVELS.flags.writeable = False

_normal_score = np.vectorize(NormalDist().inv_cdf, otypes=[float])
_normal_chance = np.vectorize(NormalDist().cdf, otypes=[float])
SCORES = _normal_score(LEVELS)
_TAIL_SHARE = 0.1
EXCEEDANCES = {"e90": 0.1, "e70": 0.3, "e50": 0.5, "e30": 0.7, "e10": 0.9}
"""The quantile level for each chance of exceedance. 90% exceedance is the dry end."""


def sample_quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Estimate quantiles from a sample, extrapolating the tails beyond its extremes.

    The i-th smallest of n values has the level i / (n + 1), the probability that a new value falls
    below it (Weibull's plotting position). Beyond the extremes each tail is exponential. Its scale
    is the mean excess of the outer tenth of the sample, or of at least five values. Allowing for
    the uncertainty of that scale gives a Pareto tail, which is used where it is the wider.

    Args:
        values: The sample, without NaN, along the last axis.
        levels: Non-exceedance probabilities, strictly between 0 and 1.

    Returns:
        An array whose last axis has one quantile for each level.

    Examples:
        >>> sample_quantiles(np.array([10.0, 30.0, 20.0]), np.array([0.25, 0.5])).tolist()
        [10.0, 20.0]
    """
    ordered, levels = np.sort(values, axis=-1), np.array(levels, dtype=float, ndmin=1)
    n = ordered.shape[-1]
    ranks = np.clip(levels * (n + 1) - 1, 0, n - 1)
    below = ranks.astype(int)
    step = ordered[..., np.minimum(below + 1, n - 1)] - ordered[..., below]
    quantiles = ordered[..., below] + (ranks - below) * step
    if outer := min(max(round(_TAIL_SHARE * n), 5), n - 1):
        for sign, tail, chances in ((1, ordered[..., ::-1], 1 - levels), (-1, ordered, levels)):
            if not (outside := chances * (n + 1) < 1).any():
                continue
            chances, foot = chances[outside], tail[..., outer, None]
            excess = (tail[..., :outer] - foot).sum(axis=-1, keepdims=True)
            pareto = foot + excess * (((outer + 1) / (chances * (n + 1))) ** (1 / outer) - 1)
            beyond = tail[..., :1] - excess / outer * np.log(chances * (n + 1))
            quantiles[..., outside] = sign * np.maximum(sign * pareto, sign * beyond)
    return quantiles


def quantiles_of_traces(traces: np.ndarray) -> np.ndarray:
    """Compute quantiles at `LEVELS` from traces by origin, member and step, ignoring NaN."""
    ordered = np.sort(traces.swapaxes(1, 2), axis=-1)
    counts = np.isfinite(ordered).sum(axis=-1)
    quantiles = np.full((*counts.shape, len(LEVELS)), np.nan)
    for count in np.unique(counts[counts > 0]):
        quantiles[counts == count] = sample_quantiles(ordered[counts == count][:, :count], LEVELS)
    return quantiles


def quantiles_at(quantiles: np.ndarray, levels: Sequence[float] | np.ndarray) -> np.ndarray:
    """Interpolate quantiles to other levels, extrapolating beyond the outermost ones."""
    return at_scores(quantiles, _normal_score(np.round(levels, 12)))


def chance_below(
    quantiles: np.ndarray, threshold: np.ndarray | float, or_equal: bool = False
) -> np.ndarray:
    """Return the probability of a value below the threshold: 0 or 1 beyond the outer quantiles."""
    threshold = np.broadcast_to(threshold, quantiles.shape[:-1])[..., None]
    # Many quantiles may stand on one value, such as a full reservoir's, but for their rounding.
    width = quantiles[..., LEVELS == 0.95] - quantiles[..., LEVELS == 0.05]
    equal = np.abs(quantiles - threshold) <= 1e-7 * width + 1e-12 * np.abs(threshold)
    equal &= (quantiles != 0) | (threshold == 0)  # a dry river's zero is exact
    quantiles = np.where(equal, threshold, quantiles)
    count = ((quantiles < threshold) | (equal & or_equal)).sum(axis=-1, keepdims=True)
    upper = np.clip(count, 1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(quantiles, at, -1) for at in (upper - 1, upper))
    share = np.nan_to_num((threshold - low) / np.where(high > low, high - low, np.inf))
    chance = _normal_chance(SCORES[upper - 1] + share * (SCORES[upper] - SCORES[upper - 1]))
    chance = np.select([count == 0, count == len(LEVELS)], [0.0, 1.0], chance)
    return np.where(np.isnan(threshold + low), np.nan, chance)[..., 0]


def crps(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Compute each forecast's continuous ranked probability score, in the target's units.

    It is twice the pinball loss, integrated over all levels (Laio and Tamea, 2007).
    """
    # Twice the loss at level p is |excess| - (2p - 1) excess, and nodes are linear in quantiles.
    excess = quantiles - observed[..., None]
    at_nodes = excess @ _TO_NODES
    return np.abs(at_nodes, out=at_nodes) @ _NODE_WEIGHTS - excess @ _LINEAR_PART


def at_scores(quantiles: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Interpolate quantiles to the levels that have these standard normal scores."""
    lower = np.clip(np.searchsorted(SCORES, scores, "right") - 1, 0, len(SCORES) - 2)
    share = (scores - SCORES[lower]) / (SCORES[lower + 1] - SCORES[lower])
    below = quantiles.take(lower, axis=-1)
    return below + share * (quantiles.take(lower + 1, axis=-1) - below)


# The integral over levels is a sum over even steps of the normal score.
_NODES = np.linspace(-3.5, 3.5, 141)
_NODE_LEVELS = _normal_chance(_NODES)
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_TO_NODES = at_scores(np.eye(len(LEVELS)), _NODES)
_LINEAR_PART = _TO_NODES @ ((2 * _NODE_LEVELS - 1) * _NODE_WEIGHTS)
