"""Scores of point forecasts, of intervals and of drought classes."""

import numpy as np

from hydroarena import Metric, Scored, hookimpl

_DROUGHT = -1.0


def _errors(s: Scored) -> np.ndarray:
    return s.forecast - s.observed


def _require_variation(values: np.ndarray, what: str) -> None:
    if np.ptp(values) <= 1e-10 * np.abs(values).max():
        raise ValueError(f"the {what} are constant")


def mse(s: Scored) -> float:
    return np.mean(_errors(s) ** 2)


def rmse(s: Scored) -> float:
    return np.sqrt(mse(s))


def mae(s: Scored) -> float:
    return np.mean(np.abs(_errors(s)))


def bias(s: Scored) -> float:
    """Positive when the forecasts are too high."""
    return np.mean(_errors(s))


def r(s: Scored) -> float:
    _require_variation(s.observed, "observations")
    _require_variation(s.forecast, "forecasts")
    return np.corrcoef(s.observed, s.forecast)[0, 1]


def mape(s: Scored) -> float:
    if (s.observed == 0).any():
        raise ValueError("an observation is zero")
    if s.observed.min() < 0 < s.observed.max() or s.training.index is not None:
        raise ValueError("the target changes sign")
    return 100 * np.mean(np.abs(_errors(s) / s.observed))


def nse(s: Scored) -> float:
    _require_variation(s.observed, "observations")
    return 1 - mse(s) / s.observed.var()


def kge(s: Scored) -> float:
    """Gupta and others (2009)."""
    correlation = r(s)
    if abs(s.observed.mean()) < 0.1 * s.observed.std() or s.training.index is not None:
        raise ValueError("the target's mean is near zero")
    ratios = [
        correlation,
        s.forecast.std() / s.observed.std(),
        s.forecast.mean() / s.observed.mean(),
    ]
    return 1 - float(np.linalg.norm(np.array(ratios) - 1))


def mase(s: Scored) -> float:
    """Against the training error of last year's value for months, else of the last value."""
    lag = 12 if s.training.season_length == 12 else 1
    changes = np.abs(s.training.values[lag:] - s.training.values[:-lag])
    if not np.nansum(changes):
        raise ValueError("the naive forecast makes no error in training")
    return mae(s) / np.nanmean(changes)


def aic(s: Scored) -> float:
    if s.n_parameters is None:
        raise ValueError("the model does not state its number of parameters")
    if not mse(s):
        raise ValueError("the errors are zero")
    return len(s.observed) * np.log(mse(s)) + 2 * s.n_parameters


def _interval(s: Scored) -> tuple[np.ndarray, np.ndarray]:
    if s.lower is None or s.upper is None:
        raise ValueError("only the test period has intervals")
    return s.lower, s.upper


def coverage(s: Scored) -> float:
    lower, upper = _interval(s)
    rounding = 1e-10 * np.abs(s.observed)
    return np.mean((lower - rounding <= s.observed) & (s.observed <= upper + rounding))


def width(s: Scored) -> float:
    lower, upper = _interval(s)
    return np.mean(upper - lower)


def pinball(s: Scored) -> float:
    """The mean quantile loss of the interval's two bounds."""
    lower, upper = _interval(s)
    misses = np.array([s.observed - lower, upper - s.observed])
    tail = (1 - s.level) / 2
    return np.mean(np.maximum(tail * misses, (tail - 1) * misses))


def class_accuracy(s: Scored) -> float:
    from hydroarena import drought

    return np.mean(drought.class_numbers(s.forecast) == drought.class_numbers(s.observed))


def drought_months(s: Scored) -> float:
    return float(np.sum(s.observed <= _DROUGHT))


def hit_rate(s: Scored) -> float:
    if not drought_months(s):
        raise ValueError("no month was in drought")
    return float(np.mean(s.forecast[s.observed <= _DROUGHT] <= _DROUGHT))


def false_alarm_ratio(s: Scored) -> float:
    alarms = s.forecast <= _DROUGHT
    if not alarms.any():
        raise ValueError("no drought was forecast")
    return float(np.mean(s.observed[alarms] > _DROUGHT))


@hookimpl
def hydroarena_metrics() -> list[Metric]:
    return [
        Metric("r", r, best="high"),
        Metric("rmse", rmse),
        Metric("mae", mae),
        Metric("mape", mape),
        Metric("aic", aic),
        Metric("nse", nse, best="high"),
        Metric("kge", kge, best="high"),
        Metric("mse", mse),
        Metric("bias", bias, best="zero"),
        Metric("mase", mase),
        Metric("coverage", coverage, best=None),
        Metric("width", width, best=None),
        Metric("pinball", pinball),
        Metric("class_accuracy", class_accuracy, best="high", drought_only=True),
        Metric("hit_rate", hit_rate, best="high", drought_only=True),
        Metric("false_alarm_ratio", false_alarm_ratio, drought_only=True),
        Metric("drought_months", drought_months, best=None, drought_only=True),
    ]
