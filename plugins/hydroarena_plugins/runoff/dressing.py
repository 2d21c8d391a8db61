"""Turn ESP traces into quantiles, and widen them by the runoff model's own error (dressing).

The traces show the uncertainty of the weather, but not that of the model. So, in logarithms, each
quantile's distance from the traces' mean is scaled by a, and a Gaussian quantile with standard
deviation b is added. The result is moved to the corrected mean. a and b are chosen to minimise the
CRPS of hindcasts.
"""

import numpy as np
from scipy.special import ndtri

from hydroarena import sample_quantiles

_NODES = (np.arange(20) + 0.5) / 20  # equally likely levels
_SCALES = np.array([0.0, 0.25, 0.5, 0.7, 0.85, 1.0])
_DEVIATIONS = np.array([0.02, 0.04, 0.07, 0.11, 0.17, 0.25, 0.35, 0.5, 0.75])
_ERRORS = np.exp(_DEVIATIONS[:, None] * ndtri(_NODES))  # as factors, by deviation and level
_FEWEST_HINDCASTS = 12
_UNTESTED = (1.0, 0.25)


def quantiles_of(runs: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Estimate non-negative quantiles from the traces along the last axis, ignoring NaN."""
    ordered, counts = np.sort(runs), np.isfinite(runs).sum(axis=-1)
    quantiles = np.full((*counts.shape, len(levels)), np.nan)
    for count in np.unique(counts[counts > 0]):
        quantiles[counts == count] = sample_quantiles(ordered[counts == count, :count], levels)
    return np.maximum(quantiles, 0)


class Dressing:
    """The scale a and the deviation b at one lead time, as fitted to hindcasts.

    `runs` has a row of traces for each forecast, and `means` has that forecast's corrected mean.
    """

    def __init__(self, runs: np.ndarray, means: np.ndarray, came: np.ndarray, usual: float) -> None:
        self.shift = 0.02 * usual  # keeps the logarithm of a dry river finite
        self.scale, self.deviation = _UNTESTED
        rows = np.flatnonzero(np.isfinite(means) & np.isfinite(came))
        if len(rows) < _FEWEST_HINDCASTS:
            return
        logs = np.log(quantiles_of(runs[rows], _NODES) / self.shift + 1)
        centres, came = means[rows] + self.shift, came[rows] + self.shift
        losses = np.array([_losses(np.exp(scale * logs.T), centres, came) for scale in _SCALES])
        scale, deviation = np.unravel_index(losses.argmin(), losses.shape)
        self.scale, self.deviation = float(_SCALES[scale]), float(_DEVIATIONS[deviation])


def _losses(weather: np.ndarray, centres: np.ndarray, came: np.ndarray) -> np.ndarray:
    """Return the pinball loss of all hindcasts under each deviation.

    `weather` has the traces' scaled quantiles, by level and hindcast. The loss of a quantile q at
    the level p is max(q, y) - p q - (1 - p) y, whose last term is the same for all and left out.
    """
    factors = centres * len(_NODES) / (_ERRORS @ weather)
    quantiles = _ERRORS[..., None] * weather
    quantiles *= factors[:, None]
    losses = np.maximum(quantiles, came, out=quantiles).sum(axis=1)
    return (losses - factors * ((_ERRORS * _NODES) @ weather)) @ centres**-0.5


def distribution_of(
    runs: np.ndarray, means: np.ndarray, levels: np.ndarray, dressings: list[Dressing] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Turn ESP runs by origin, year and step into the quantiles and traces of a `Forecast`.

    Without `dressings`, one for each step, the runs stand as they are.
    """
    if dressings is None:
        return quantiles_of(runs.swapaxes(1, 2), levels), runs
    scales, deviations = np.array([(each.scale, each.deviation) for each in dressings]).T
    shift, both = dressings[0].shift, np.append(_NODES, levels)
    logs = np.log(quantiles_of(runs.swapaxes(1, 2), both) / shift + 1)
    shapes = np.exp(scales[:, None] * logs + deviations[:, None] * ndtri(both))
    centres = (means + shift) / shapes[..., : len(_NODES)].mean(axis=-1)
    quantiles = centres[..., None] * shapes[..., len(_NODES) :]
    paths = _paths(runs / shift + 1, scales, deviations)
    paths *= ((means + shift) / np.nanmean(paths, axis=1))[:, None]
    return np.maximum(quantiles - shift, 0), np.maximum(paths - shift, 0)


def _paths(runs: np.ndarray, scales: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Return each trace twice: once with a positive model error, and once with a negative one.

    A trace has the same error at every step, because a model that is too wet stays too wet.
    """
    years = runs.shape[1]
    # Steps of the golden ratio give neighbouring years unlike errors.
    sizes = ndtri(0.5 + 0.5 * ((np.arange(years) * 0.618034 + 0.5 / years) % 1))
    errors = np.exp(deviations * np.append(sizes, -sizes)[:, None])
    # A trifle of the weather remains, so that runs with equal errors keep their order.
    return np.tile(runs ** np.maximum(scales, 1e-3), (2, 1)) * errors
