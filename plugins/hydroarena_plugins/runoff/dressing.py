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
_FEWEST_HINDCASTS = 12
_UNTESTED = (1.0, 0.25)


def quantiles_of(runs: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Estimate non-negative quantiles from each row of traces, ignoring NaN."""
    ordered, counts = np.sort(runs, axis=1), np.isfinite(runs).sum(axis=1)
    quantiles = np.full((len(runs), len(levels)), np.nan)
    for count in np.unique(counts[counts > 0]):
        quantiles[counts == count] = sample_quantiles(ordered[counts == count, :count], levels)
    return np.maximum(quantiles, 0)


class Dressing:
    """Widens ESP traces by the model's error at one lead time, as fitted to hindcasts.

    `runs` has a row of traces for each forecast, and `means` has that forecast's corrected mean.
    """

    def __init__(self, runs: np.ndarray, means: np.ndarray, came: np.ndarray, usual: float) -> None:
        self._shift = 0.02 * usual  # keeps the logarithm of a dry river finite
        self.scale, self.deviation = _UNTESTED
        rows = np.flatnonzero(np.isfinite(means) & np.isfinite(came))
        if len(rows) < _FEWEST_HINDCASTS:
            return
        logs = self._logs(runs[rows], _NODES)
        shapes = np.exp(_SCALES[:, None, None, None] * logs) * np.exp(
            _DEVIATIONS[:, None, None] * ndtri(_NODES)
        )
        centres = (means[rows] + self._shift)[:, None]
        misses = (came[rows] + self._shift)[:, None] - centres * shapes / shapes.mean(-1)[..., None]
        losses = (misses * (_NODES - (misses < 0)) / np.sqrt(centres)).sum(axis=(-1, -2))
        scale, deviation = np.unravel_index(losses.argmin(), losses.shape)
        self.scale, self.deviation = float(_SCALES[scale]), float(_DEVIATIONS[deviation])

    def __call__(self, runs: np.ndarray, means: np.ndarray, levels: np.ndarray) -> np.ndarray:
        def shape(at: np.ndarray) -> np.ndarray:
            return np.exp(self.scale * self._logs(runs, at) + self.deviation * ndtri(at))

        centres = (means + self._shift) / shape(_NODES).mean(axis=1)
        return np.maximum(centres[:, None] * shape(levels) - self._shift, 0)

    def paths(self, runs: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Return each trace twice: once with a positive model error, and once with a negative one.

        A trace has the same error at every step, because a model that is too wet stays too wet.
        """
        years = runs.shape[1]
        # Steps of the golden ratio give neighbouring years unlike errors.
        sizes = ndtri(0.5 + 0.5 * ((np.arange(years) * 0.618034 + 0.5 / years) % 1))
        errors = np.exp(self.deviation * np.append(sizes, -sizes))
        # A trifle of the weather remains, so that runs with equal errors keep their order.
        shapes = np.tile((runs / self._shift + 1) ** max(self.scale, 1e-3), 2) * errors
        centres = (means + self._shift) / np.nanmean(shapes, axis=1)
        return np.maximum(centres[:, None] * shapes - self._shift, 0)

    def _logs(self, runs: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return np.log(quantiles_of(runs, levels) / self._shift + 1)


def distribution_of(
    runs: np.ndarray, means: np.ndarray, levels: np.ndarray, dressings: list[Dressing] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Turn ESP runs by origin, year and step into the quantiles and traces of a `Forecast`.

    Without `dressings`, one for each step, the runs stand as they are.
    """
    steps = range(runs.shape[-1])
    if dressings is None:
        return np.stack([quantiles_of(runs[..., step], levels) for step in steps], axis=1), runs
    quantiles = [dressings[step](runs[..., step], means[:, step], levels) for step in steps]
    paths = [dressings[step].paths(runs[..., step], means[:, step]) for step in steps]
    return np.stack(quantiles, axis=1), np.stack(paths, axis=-1)
