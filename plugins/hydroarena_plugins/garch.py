"""An autoregressive mean with an ARCH or GARCH variance.

The mean is fitted by least squares, so that it stays the expected value under skewed errors.
`arch` then fits the variance to its residuals by maximum likelihood.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from hydroarena import Forecaster, History, hookimpl

if TYPE_CHECKING:
    from optuna import Trial

_ORDERS = [(1, 1), (1, 0), (2, 0), (2, 1), (1, 2), (2, 2)]
_FORGOTTEN = 1e-12


@dataclass(frozen=True, eq=False)
class _Variance:
    """A fitted GARCH variance model, for errors e whose mean square is 1.

    v[t] = omega + sum alpha[i] e[t-i]^2 + sum beta[j] v[t-j]
    """

    omega: float
    alpha: np.ndarray
    beta: np.ndarray
    freedom: float | None = None
    """The degrees of freedom of Student's t; None for normal errors."""
    aic: float = np.inf

    @classmethod
    def estimate(cls, errors: np.ndarray, p: int, q: int, distribution: Any) -> _Variance:
        from arch import arch_model

        form: Any = "garch" if p else "constant"
        model = arch_model(errors, mean="zero", vol=form, p=p, q=q, dist=distribution)
        with warnings.catch_warnings(action="ignore"):
            fit = model.fit(disp="off", show_warning=False, backcast=1.0)
        found = fit.params.to_numpy()
        if not np.isfinite([*found, fit.aic]).all():
            return _STEADY
        freedom = float(found[-1]) if distribution == "t" else None
        weights = np.maximum(found[1 : 1 + p + q], 0)
        return cls(float(found[0]), weights[:p], weights[p:], freedom, fit.aic)

    @cached_property
    def memory(self) -> int:
        """The number of past errors that still bear on the variance."""
        decay = np.clip(self.beta.sum(), _FORGOTTEN, 1 - 1e-9)
        return int(len(self.beta) * np.log(_FORGOTTEN) / np.log(decay)) + len(self.alpha) + 1

    def ahead(self, squares: np.ndarray, horizon: int) -> np.ndarray:
        """Forecast the error variance at each lead time, from the past squared errors."""
        from scipy.signal import lfilter

        # As departures from 1, the value of squares and variances before the record.
        p, q = len(self.alpha), len(self.beta)
        drift = self.omega + self.alpha.sum() + self.beta.sum() - 1
        shocks = np.concatenate([np.zeros(p + q), squares - 1])
        drive = np.convolve(shocks, np.append(0, self.alpha))[: len(shocks)] + drift
        drive[: p + q] = 0
        past = lfilter([1.0], np.append(1, -self.beta), drive)
        coming_shocks, coming = shocks[len(shocks) - p :].tolist(), past[len(past) - q :].tolist()
        for _ in range(horizon):
            expected = drift + sum(a * coming_shocks[-i] for i, a in enumerate(self.alpha, 1))
            expected += sum(b * coming[-j] for j, b in enumerate(self.beta, 1))
            coming_shocks.append(expected)
            coming.append(expected)
        return np.maximum(1 + np.array(coming[q:]), 0)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles of the error distribution, scaled to a variance of 1."""
        from scipy.special import ndtri, stdtrit

        if self.freedom is None:
            return ndtri(levels)
        return stdtrit(self.freedom, levels) * np.sqrt(1 - 2 / self.freedom)


_STEADY = _Variance(1.0, np.empty(0), np.empty(0))


@lru_cache(maxsize=16)
def _estimate(errors: bytes, p: int, q: int, distribution: str) -> _Variance:
    """Estimate a variance model once for all the copies that are made of a fitted `Garch`."""
    return _Variance.estimate(np.frombuffer(errors).copy(), p, q, distribution)


@dataclass(eq=False)
class Garch(Forecaster):
    """Autoregression with a GARCH variance, for intervals that widen and narrow with time."""

    name = "garch"
    prior_weight = 0.2

    order: Annotated[int, Field(ge=0)] = 1
    """The number of lags in the mean equation. With 0 the mean is a constant."""
    p: Annotated[int, Field(ge=1)] | Literal["auto"] = "auto"
    """Lags of the squared error in the variance. Any "auto" is chosen by AIC."""
    q: Annotated[int, Field(ge=0)] | Literal["auto"] = "auto"
    """Lags of the variance itself. With 0 the model is ARCH(p)."""
    distribution: Literal["auto", "normal", "t"] = "auto"

    @classmethod
    def prepare(cls) -> None:
        import_module("arch")
        import_module("scipy.signal")

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        # Trials are scored on point forecasts, which cannot tell one variance from another.
        orders = [order for order in (0, 1, 2, 3, 5, 12, 24) if 5 * order <= max(len(history), 5)]
        return {"order": trial.suggest_categorical("order", orders)}

    def fit(self, history: History) -> None:
        rows = np.flatnonzero(history.mask)
        rows = rows[rows >= self.order]
        if len(rows) < self.order + 5:
            raise ValueError(f"order {self.order} leaves only {len(rows)} values to fit on")
        observed = history.values[rows]
        self._centre, spread = float(observed.mean()), float(observed.std())
        constant = spread <= 1e-12 * abs(self._centre)
        values = (history.values - self._centre) / (np.inf if constant else spread)
        # Rounding removes the last-digit noise of a change of units, which optimisers amplify.
        values = np.round(values, 8) + 0.0
        lagged = values[rows[:, None] - np.arange(1, self.order + 1)]
        design = np.column_stack([np.ones(len(rows)), lagged])
        coefficients = np.linalg.lstsq(design, values[rows], rcond=1e-7)[0]
        self._constant, self._ar = float(coefficients[0]) * spread, coefficients[1:]

        errors = values[rows] - design @ coefficients
        size = float(np.sqrt(np.mean(errors**2)))
        self._error_size = size * spread if size > 1e-7 else 0.0
        self._errors = errors / size if self._error_size else None
        vars(self).pop("_variance", None)

    @cached_property
    def _variance(self) -> _Variance:
        """Fit the variance model by AIC on first use, so that tuning does not spend time on it."""
        if self._errors is None:
            return _STEADY
        orders = [
            (p if self.p == "auto" else self.p, q if self.q == "auto" else self.q)
            for p, q in _ORDERS
        ]
        if self.p == self.q == "auto":
            orders.append((0, 0))  # without clustering, GARCH would extrapolate a chance drift
        first, *others = dict.fromkeys(orders)
        distributions = ["normal", "t"] if self.distribution == "auto" else [self.distribution]
        errors = self._errors.tobytes()
        fits = {name: _estimate(errors, *first, name) for name in distributions}
        name = min(fits, key=lambda name: fits[name].aic)
        rivals = [_estimate(errors, p, q, name) for p, q in others]
        return min([fits[name], *rivals], key=lambda variance: variance.aic)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self._means(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return self._means(history, origins, horizon)

    def _means(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        order = self.order
        path = np.empty((len(origins), order + horizon))
        known = np.maximum(origins[:, None] + np.arange(1 - order, 1), 0)
        path[:, :order] = history.values[known] - self._centre
        for step in range(horizon):
            path[:, order + step] = self._constant + path[:, step : order + step] @ self._ar[::-1]
        return self._centre + path[:, order:]

    def predict_quantiles(self, history: History, horizon: int, levels: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        variance, polynomial = self._variance, np.append(1, -self._ar)
        recent = history.values[-variance.memory - self.order :] - self._centre
        errors = np.convolve(recent, polynomial)[self.order : len(recent)] - self._constant
        squares = (errors / (self._error_size or np.inf)) ** 2
        squares[~history.mask[len(history) - len(squares) :]] = 1  # a filled value is no calm spell
        # An error j steps before the target reaches it with the weight psi[j].
        psi = lfilter([1.0], polynomial, np.eye(1, horizon)[0])
        spread = np.sqrt(np.convolve(psi**2, variance.ahead(squares, horizon))[:horizon])
        widths = np.outer(self._error_size * spread, variance.quantiles(np.asarray(levels)))
        return self.predict(history, horizon)[:, None] + widths

    def _count_parameters(self) -> int:
        variance = self._variance
        shape = variance.freedom is not None
        return self.order + 2 + len(variance.alpha) + len(variance.beta) + shape

    n_parameters = property(_count_parameters)

    def describe(self) -> dict[str, Any]:
        variance = self._variance
        mean = f"y[t] = {self._constant + self._centre * (1 - self._ar.sum()):.6g}"
        mean += "".join(f" + {a:.6g} y[t-{i}]" for i, a in enumerate(self._ar, 1)) + " + e[t]"
        equation = f"v[t] = {variance.omega * self._error_size**2:.6g}"
        equation += "".join(f" + {a:.6g} e[t-{i}]^2" for i, a in enumerate(variance.alpha, 1))
        equation += "".join(f" + {b:.6g} v[t-{j}]" for j, b in enumerate(variance.beta, 1))
        freedom = variance.freedom
        return {
            "Mean equation": mean.replace("+ -", "- "),
            "Variance equation": equation,
            "Errors": "normal" if freedom is None else f"t, {freedom:.3g} degrees of freedom",
        }


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Garch]
