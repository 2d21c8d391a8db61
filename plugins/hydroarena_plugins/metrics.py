"""Scores of point forecasts, of intervals and of drought classes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hydroarena import Metric, Scored, hookimpl

_DROUGHT = -1.0
_METRICS: list[Metric] = []  # in the order of their columns, so a new one goes last


@hookimpl
def hydroarena_metrics() -> list[Metric]:
    return _METRICS


def _metric(title: str, format: str = "", role: Any = None, **fields: Any) -> Callable:
    """Make a decorator that registers a function as a metric, with its docstring as the meaning."""

    def offer(compute: Callable[[Scored], float]) -> Callable[[Scored], float]:
        fields.update(title=title, meaning=" ".join((compute.__doc__ or "").split()))
        _METRICS.append(Metric(compute.__name__, compute, format=format, role=role, **fields))
        return compute

    return offer


def _errors(s: Scored) -> np.ndarray:
    return s.forecast - s.observed


def _require_mean_off_zero(s: Scored) -> None:
    if abs(s.observed.mean()) <= 0.1 * s.observed.std() or s.training.index is not None:
        raise ValueError("the target's mean is near zero")


def _require_variation(values: np.ndarray, what: str) -> None:
    if np.ptp(values) <= 1e-10 * np.abs(values).max():
        raise ValueError(f"the {what} are constant")


def _interval(s: Scored) -> tuple[np.ndarray, np.ndarray]:
    if s.lower is None or s.upper is None:
        raise ValueError("only the test period has intervals")
    return s.lower, s.upper


@_metric("R", ".3f", "headline", best="high")
def r(s: Scored) -> float:
    """Correlation of forecasts with observations. 1 is perfect."""
    _require_variation(s.observed, "observations")
    _require_variation(s.forecast, "forecasts")
    return np.corrcoef(s.observed, s.forecast)[0, 1]


@_metric("RMSE", role="headline")
def rmse(s: Scored) -> float:
    """Root mean square error, in the target's units. Lower is better."""
    return np.sqrt(mse(s))


@_metric("MAE", role="board")
def mae(s: Scored) -> float:
    """Mean absolute error, in the target's units."""
    return np.mean(np.abs(_errors(s)))


@_metric("MAPE", ".1f", "report")
def mape(s: Scored) -> float:
    """Mean absolute error, in percent of the observed value."""
    if (s.observed == 0).any():
        raise ValueError("an observation is zero")
    if s.observed.min() < 0 < s.observed.max() or s.training.index is not None:
        raise ValueError("the target changes sign")
    return 100 * np.mean(np.abs(_errors(s) / s.observed))


@_metric("AIC", ".0f", "report")
def aic(s: Scored) -> float:
    """n ln(MSE) + 2k on the scored errors, where k counts a model's parameters: a network's
    weights, or the leaves of its trees."""
    if s.n_parameters is None:
        raise ValueError("the model does not state its number of parameters")
    if not mse(s):
        raise ValueError("the errors are zero")
    return len(s.observed) * np.log(mse(s)) + 2 * s.n_parameters


@_metric("NSE", ".3f", "headline", best="high")
def nse(s: Scored) -> float:
    """Nash-Sutcliffe efficiency. 1 is perfect; the mean scores 0."""
    _require_variation(s.observed, "observations")
    return 1 - mse(s) / s.observed.var()


@_metric("KGE", ".3f", "board", best="high")
def kge(s: Scored) -> float:
    """Kling-Gupta efficiency. 1 is perfect."""
    correlation = r(s)  # with the two ratios of Gupta and others (2009)
    _require_mean_off_zero(s)
    spread, level = s.forecast.std() / s.observed.std(), s.forecast.mean() / s.observed.mean()
    return 1 - float(np.linalg.norm(np.array([correlation, spread, level]) - 1))


@_metric("MSE")
def mse(s: Scored) -> float:
    """Mean square error."""
    return np.mean(_errors(s) ** 2)


@_metric("Bias", "error", best="zero")
def bias(s: Scored) -> float:
    """Mean error: forecast minus observed."""
    return np.mean(_errors(s))


@_metric("MASE", ".3f")
def mase(s: Scored) -> float:
    """MAE divided by the training MAE of repeating the last value (for months, last year's)."""
    lag = 12 if s.training.season_length == 12 else 1
    changes = np.abs(s.training.values[lag:] - s.training.values[:-lag])
    if not np.nansum(changes):
        raise ValueError("the naive forecast makes no error in training")
    return mae(s) / np.nanmean(changes)


@_metric("Cover", ".0%", "coverage", best=None)
def coverage(s: Scored) -> float:
    """The share of observations inside the forecast interval."""
    lower, upper = _interval(s)
    rounding = 1e-10 * np.abs(s.observed)
    return np.mean((lower - rounding <= s.observed) & (s.observed <= upper + rounding))


@_metric("Width", best=None)
def width(s: Scored) -> float:
    """Mean width of the forecast interval."""
    lower, upper = _interval(s)
    return np.mean(upper - lower)


@_metric("Pinball")
def pinball(s: Scored) -> float:
    """Mean quantile loss of the interval's bounds. Lower is better."""
    lower, upper = _interval(s)
    misses = np.array([s.observed - lower, upper - s.observed])
    tail = (1 - s.level) / 2
    return np.mean(np.maximum(tail * misses, (tail - 1) * misses))


@_metric("CRPS", role="headline")
def crps(s: Scored) -> float:
    """Continuous ranked probability score of the whole distribution, in the target's units."""
    return np.mean(s.crps)


@_metric("Bias (%)", ".1f", best="zero")
def pbias(s: Scored) -> float:
    """Percent bias: the forecast total minus the observed, in percent of the observed."""
    _require_mean_off_zero(s)
    return 100 * bias(s) / abs(s.observed.mean())


@_metric("Log NSE", ".3f", best="high")
def log_nse(s: Scored) -> float:
    """NSE of the logarithms, after adding 1% of the observed mean. It weighs low flows."""
    if min(s.observed.min(), s.forecast.min()) <= -(offset := 0.01 * s.observed.mean()):
        raise ValueError("some values are negative")
    return nse(
        replace(s, observed=np.log(s.observed + offset), forecast=np.log(s.forecast + offset))
    )


@_metric("KGE'", ".3f", best="high")
def kge2012(s: Scored) -> float:
    """Kling-Gupta efficiency of 2012, with the ratio of coefficients of variation. 1 is perfect."""
    correlation = r(s)
    _require_mean_off_zero(s)
    spread, level = s.forecast.std() / s.observed.std(), s.forecast.mean() / s.observed.mean()
    return 1 - float(np.linalg.norm(np.array([correlation, spread / level, level]) - 1))


@_metric("FHV (%)", ".1f", best="zero")
def fhv(s: Scored) -> float:
    """Percent bias in the volume of the highest 2% of the flow duration curve."""
    _require_mean_off_zero(s)
    if (count := round(0.02 * len(s.observed))) < 1:
        raise ValueError("2% of the dates is less than one")
    observed, forecast = (np.sort(values)[-count:].sum() for values in (s.observed, s.forecast))
    return 100 * (forecast - observed) / abs(observed)


@_metric("FLV (%)", ".1f", best="zero")
def flv(s: Scored) -> float:
    """Percent bias in the lowest 30% of the flow duration curve, measured in logarithms above
    each curve's own minimum. It is positive where the forecasts' curve is flatter."""
    if min(s.observed.min(), s.forecast.min()) <= 0:
        raise ValueError("some values are zero or negative")
    count = max(round(0.3 * len(s.observed)), 1)
    observed, forecast = (np.log(np.sort(values)[:count]) for values in (s.observed, s.forecast))
    _require_variation(np.exp(observed), "lowest observations")
    return 100 * (1 - (forecast - forecast[0]).sum() / (observed - observed[0]).sum())


@_metric("Class right", ".0%", best="high", drought_only=True)
def class_accuracy(s: Scored) -> float:
    """Share of months forecast in the right drought class."""
    from hydroarena import drought

    return np.mean(drought.class_numbers(s.forecast) == drought.class_numbers(s.observed))


@_metric("Hits", ".0%", best="high", drought_only=True)
def hit_rate(s: Scored) -> float:
    """Share of drought months (−1 or below) that were forecast."""
    if not drought_months(s):
        raise ValueError("no month was in drought")
    return float(np.mean(s.forecast[s.observed <= _DROUGHT] <= _DROUGHT))


@_metric("False alarms", ".0%", drought_only=True)
def false_alarm_ratio(s: Scored) -> float:
    """Share of forecast drought months in which no drought occurred."""
    alarms = s.forecast <= _DROUGHT
    if not alarms.any():
        raise ValueError("no drought was forecast")
    return float(np.mean(s.observed[alarms] > _DROUGHT))


@_metric("Drought months", ".0f", best=None, drought_only=True)
def drought_months(s: Scored) -> float:
    """Number of scored months with an observed index of −1 or below."""
    return float(np.sum(s.observed <= _DROUGHT))
