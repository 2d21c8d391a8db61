"""Test whether differences between forecasts are statistically significant.

Errors come in date order, all for one horizon, and the loss is their square. A date on which
every error is NaN was not observed, and is left out.
"""

from dataclasses import dataclass, replace

import numpy as np

_FEWEST_POINTS = 12
_RESAMPLES = 1000
CONFIDENCE = 0.9
# Errors that differ by less than this share of their size differ by rounding alone.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Difference:
    """The mean difference of two series of losses. `statistic` is Student's t with `freedom`."""

    mean: float
    error: float
    freedom: int = 1

    @property
    def statistic(self) -> float:
        """The t statistic.

        It is minus infinity for tied losses, and NaN if there are too few dates.
        """
        if self.error == 0:
            return np.inf if self.mean > 0 else -np.inf
        return self.mean / self.error

    @property
    def p_positive(self) -> float:
        """The one-sided p-value, for the hypothesis that the difference is not above zero."""
        from scipy.special import stdtr

        return float(stdtr(self.freedom, -self.statistic))


def mean_difference(
    first: np.ndarray,
    second: np.ndarray,
    horizon: int,
    persistent: bool = False,
    yearly: bool = False,
) -> Difference:
    """Estimate the mean of `first - second`, with a standard error that allows for autocorrelation.

    The variance is the mean square of the difference's first m cosine coefficients, which makes
    the statistic Student's t with m degrees of freedom (Lazarus, Lewis, Stock and Watson, 2018).
    Unlike a sum of autocovariances, it keeps a test's size in short samples.

    A one-sided test needs `persistent`. It uses fewer cosines at long horizons, and raises each by
    how far an AR(1) spectrum, fitted to the difference, falls from frequency zero to its own.
    The losses of a season are `yearly`. They hardly persist, so a third of their cosines are used.
    """
    from scipy.fft import dct

    if _tied(first, second):
        return Difference(0.0, 0.0)
    difference, n = first - second, len(first)
    if _too_few(n, horizon):
        return Difference(difference.mean(), np.nan)
    # Errors h steps ahead overlap, so the spectrum is flat only over the lowest n / h cosines.
    m = min(int(0.4 * n ** (2 / 3)), n // (2 * horizon if persistent else horizon))
    m = max(m, n // 3) if yearly else m
    size, frequencies = np.abs(difference).max(), np.arange(1, m + 1) * (np.pi / n)
    squares = (dct(difference / size)[1 : m + 1] / 2) ** 2
    if persistent:
        centred = (difference - difference.mean()) / size
        r = np.clip(centred[1:] @ centred[:-1] / (centred @ centred or 1.0), 0, 0.95)
        squares *= (1 + r**2 - 2 * r * np.cos(frequencies)) / (1 - r) ** 2
    variance = 2 / n * squares.mean()
    return Difference(difference.mean(), size * np.sqrt(variance / n), m)


def diebold_mariano(errors: np.ndarray, reference_errors: np.ndarray, horizon: int) -> float:
    """Return the two-sided p-value for equal squared errors, or NaN if there are too few dates."""
    losses = _losses(np.column_stack([errors, reference_errors]))
    if len(losses) == 0 or not np.isfinite(losses).all():
        return np.nan
    test = mean_difference(losses[:, 0], losses[:, 1], horizon)
    return 2 * replace(test, mean=abs(test.mean)).p_positive if test.mean or test.error else 1.0


def harvey(errors: np.ndarray, reference_errors: np.ndarray, horizon: int) -> float:
    """Return the classical Diebold-Mariano p-value with Harvey's correction, as in R's dm.test.

    It rejects too often at long horizons, so it is reported and decides nothing.
    """
    from scipy.special import stdtr

    losses = _losses(np.column_stack([errors, reference_errors]))
    n = len(losses)
    if _too_few(n, horizon) or not np.isfinite(losses).all():
        return np.nan
    if _tied(losses[:, 0], losses[:, 1]):
        return 1.0
    difference = losses[:, 0] - losses[:, 1]
    centred = difference - difference.mean()
    covariances = [centred[lag:] @ centred[: n - lag] / n for lag in range(horizon)]
    variance = (covariances[0] + 2 * sum(covariances[1:])) / n
    if variance <= 0:
        return harvey(errors, reference_errors, 1) if horizon > 1 else 0.0
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    return float(2 * stdtr(n - 1, -abs(difference.mean()) * np.sqrt(correction / variance)))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Adjust p-values for multiple testing by Holm's method. NaN stays NaN and is not counted."""
    p_values = np.asarray(p_values, dtype=float)
    count = int(np.isfinite(p_values).sum())
    order = np.argsort(p_values)[:count]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(count, 0, -1))
    return np.minimum(adjusted, 1.0)


def confidence_set(
    errors: np.ndarray, horizon: int, seed: int, level: float = CONFIDENCE
) -> np.ndarray:
    """Mark the models (columns) in the model confidence set (Hansen, Lunde and Nason, 2011).

    Unlike `arch`, this allows for a variance that rests on few blocks. Without that, short
    samples at long horizons lose models that are as good as the rest.
    Tied models are in or out together. With too few points, none can be ruled out.
    """
    losses = _losses(errors)
    complete = np.isfinite(losses).all(axis=0)
    if _too_few(len(losses), horizon) or complete.sum() < 2:
        return complete
    losses = losses[:, complete].T
    leaders = _first_of_ties(losses)
    distinct = np.unique(leaders)
    kept = distinct[_survivors(losses[distinct], horizon, seed, level)]
    complete[complete] = np.isin(leaders, kept)
    return complete


def skill_interval(
    errors: np.ndarray, baseline_errors: np.ndarray, horizon: int, seed: int, level: float = 0.9
) -> tuple[np.ndarray, np.ndarray]:
    """Bound each model's skill, 1 - RMSE / the baseline's RMSE, by a circular block bootstrap.

    They are NaN if there are too few points, or if the baseline makes no error.
    """
    from scipy.special import stdtrit

    table = np.column_stack([baseline_errors, errors])
    losses = _losses(table, unit=table[:, 0]).T
    n = losses.shape[1]
    low, high = np.full((2, len(losses) - 1), np.nan)
    if _too_few(n, horizon) or not np.isfinite(losses[0]).all() or not losses[0].any():
        return low, high
    blocks = _Blocks(n, horizon, seed)
    reference = blocks.means(losses[0])
    reach = stdtrit(blocks.freedom, (1 + level) / 2) * blocks.inflation
    for column, loss in enumerate(losses[1:]):
        if not np.isfinite(loss).all():
            continue
        if _tied(loss, losses[0]):
            low[column] = high[column] = 0.0
            continue
        ratio = np.sqrt(loss.mean() / losses[0].mean())
        with np.errstate(all="ignore"):
            logs = np.log(blocks.means(loss) / reference) / 2
        logs = logs[np.isfinite(logs)]
        spread = np.exp(reach * logs.std()) if len(logs) else 1.0
        low[column], high[column] = 1 - ratio * spread, 1 - ratio / spread
    return low, high


class _Blocks:
    """Circular block bootstrap resamples of n dates, the same for every model."""

    def __init__(self, n: int, horizon: int, seed: int) -> None:
        self.n = n
        self.length = min(max(round(n ** (1 / 3)), 2 * horizon - 1), n // 3)
        whole, self.rest = divmod(n, self.length)
        self.starts = np.random.default_rng(seed).integers(n, size=(whole + 1, _RESAMPLES))
        # The resamples vary too little: they centre on the sample's mean, and the ends of blocks
        # cut through errors that overlap. Their variance is also uncertain when blocks are few.
        cut = (horizon - 1) / (3 * self.length)
        self.inflation = 1 / np.sqrt((1 - self.length / n) * (1 - cut))
        self.freedom = 1.5 * (n / self.length - 1)

    def means(self, loss: np.ndarray) -> np.ndarray:
        """Return the mean loss in each resample."""
        running = np.concatenate([[0.0], loss, loss[: self.length]]).cumsum()
        whole = running[self.length : self.length + self.n] - running[: self.n]
        part = running[self.rest : self.rest + self.n] - running[: self.n]
        return (whole[self.starts[1:]].sum(axis=0) + part[self.starts[0]]) / self.n


def _survivors(losses: np.ndarray, horizon: int, seed: int, level: float) -> list[int]:
    """Drop the worst model until the range statistic accepts equal accuracy.

    Return the rows left.
    """
    from scipy.special import ndtri, stdtr

    blocks = _Blocks(losses.shape[1], horizon, seed)
    means = losses.mean(axis=1)
    noise = np.array([blocks.means(loss) for loss in losses]) - means[:, None]
    deviations = np.array([np.sqrt(np.mean((row - noise) ** 2, axis=1)) for row in noise])
    deviations = np.maximum(deviations, 1e-12 * np.add.outer(means, means) + 1e-300)
    excess = np.subtract.outer(means, means) / deviations

    left, order, observed = list(range(len(losses))), [], []
    while len(left) > 1:
        worst = excess[np.ix_(left, left)].max(axis=1)
        # The resamples are close to normal, so Student's t is turned into the equally rare z.
        observed.append(-ndtri(stdtr(blocks.freedom, -worst.max() / blocks.inflation)))
        order.append(left.pop(int(worst.argmax())))
    # The order does not depend on the resamples, so their maxima can be built up from the end.
    survivors, simulated = left.copy(), np.zeros(_RESAMPLES)
    for row, statistic in zip(reversed(order), reversed(observed), strict=True):
        pairs = np.abs(noise[row] - noise[left]) / deviations[row, left, None]
        simulated = np.maximum(simulated, pairs.max(axis=0))
        left.append(row)
        if np.mean(simulated > statistic) >= 1 - level:
            survivors = left.copy()
    return survivors


def _losses(errors: np.ndarray, unit: np.ndarray | None = None) -> np.ndarray:
    """Square the errors on the observed dates, rescaled so that units cannot matter."""
    errors = np.asarray(errors, dtype=float)
    sizes = np.abs(errors if unit is None else unit)
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    with np.errstate(over="ignore"):
        scaled = errors[~np.isnan(errors).all(axis=1)] / (np.median(sizes) if len(sizes) else 1.0)
        return scaled**2


def _too_few(n: int, horizon: int) -> bool:
    return n < max(_FEWEST_POINTS, 2 * horizon)


def _tied(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.abs(first - second).max() <= _ROUNDING * first.max())


def _first_of_ties(losses: np.ndarray) -> np.ndarray:
    """Return, for each row of losses, the first row with which it is tied."""
    leaders, peaks = np.arange(len(losses)), losses.max(axis=1)
    for row, earlier in np.argwhere(np.isclose(peaks[:, None], peaks, rtol=1e-5, atol=0)):
        if earlier < leaders[row] and _tied(losses[row], losses[earlier]):
            leaders[row] = leaders[earlier]
    return leaders
