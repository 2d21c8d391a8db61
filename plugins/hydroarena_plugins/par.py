"""Periodic autoregression: one autoregression for each calendar month."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from hydroarena import Forecaster, History, hookimpl
from hydroarena_plugins.gaussian import looks_normal, normal_quantiles

if TYPE_CHECKING:
    from optuna import Trial

Order = Annotated[int, Field(ge=1, le=36)]

_LIKENESS = 0.6  # the prior correlation of a coefficient in neighbouring months
# Prior variances of what all months share: wide for lag 1 and the fading mean, which carry nearly
# all that can be forecast, and narrow for lag 2 and later.
_WIDE, _NARROW = 0.2, 0.01
_ENDS = ("last day", "lowest of 7 days", "mean of 10 days")
_DAYS_SHARED, _DAYS_OWN = 0.04, 0.005  # the prior variances of their coefficients
_FEWEST_ENDS = 24
_FREEDOM = 8  # of the Student's t that errors are taken to follow


class _Periodic(Forecaster):
    """The base of the periodic autoregressions, z(t) = sum of c[month(t), j] x(t, j).

    z is the series standardised by the time of year. The regressors x are lags of z and, if
    `_fading` is set, also its exponentially weighted mean.
    """

    coefficients: np.ndarray
    _order: int
    _fading: float = 0.0
    _evenness = 0.0
    """How far, from 0 to 1, each month's standard deviation is shrunk to the whole year's."""

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.season_length > 1

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        seasons = history.seasons_ahead(origins, horizon)
        months = _month(seasons, history.season_length)
        x, z = self._regressors(history, origins), np.empty(seasons.shape)
        for step in range(horizon):
            z[:, step] = (self.coefficients[months[:, step]] * x).sum(axis=1)
            if step == 0:
                z[:, 0] = self._first_step(history, origins, x, months[:, 0], z[:, 0])
            level = x[:, self._order :] + self._fading * (z[:, step, None] - x[:, self._order :])
            x = np.column_stack([z[:, step], x[:, : self._order - 1], level])
        return self.mean[seasons] + self.deviation[seasons] * z

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        rows = self.predict_quantiles_many(history, np.array([len(history) - 1]), horizon, levels)
        return None if rows is None else rows[0]

    def predict_quantiles_many(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """Return normal quantiles, propagating each month's error variance through the lags."""
        if not self._normal:
            return None
        seasons = history.seasons_ahead(origins, horizon)
        months, size = _month(seasons, history.season_length), self.coefficients.shape[1]
        carry, enter = np.eye(size, k=-1), np.eye(size)[0]
        if self._fading:
            carry[-1], enter[-1] = (1 - self._fading) * np.eye(size)[-1], self._fading
        covariance, variances = np.zeros((len(origins), size, size)), np.empty(seasons.shape)
        for step in range(horizon):
            moves = carry + enter[:, None] * self.coefficients[months[:, step], None, :]
            shocks = self._variances[months[:, step], None, None] * np.outer(enter, enter)
            covariance = moves @ covariance @ moves.swapaxes(1, 2) + shocks
            variances[:, step] = covariance[:, 0, 0]
        deviations = self.deviation[seasons] * np.sqrt(variances)
        return normal_quantiles(self.predict_many(history, origins, horizon), deviations, levels)

    def _first_step(
        self,
        history: History,
        origins: np.ndarray,
        x: np.ndarray,
        months: np.ndarray,
        z: np.ndarray,
    ) -> np.ndarray:
        """Return the next step's z. A subclass that knows more than the lags can improve on it."""
        return z

    def _finish(self, x: np.ndarray, z: np.ndarray, months: np.ndarray, counted: int) -> None:
        """Estimate each month's error variance, shrunk to the year's as if by five values."""
        errors = z - (self.coefficients[months] * x).sum(axis=1)
        squares = errors**2
        sums = np.bincount(months, squares, 12) + 5 * squares.mean()
        unexplained = max(len(z) - counted - 12, len(z) / 2)
        inflation = (len(z) + counted + 12) / unexplained  # as in Akaike's final prediction error
        self._variances = inflation * sums / (np.bincount(months, minlength=12) + 5)
        self._normal = squares.max() > 1e-18 and looks_normal(
            errors / np.sqrt(self._variances[months])
        )
        # After the deseasonalize transform, the season has been estimated and counted already.
        removed = np.allclose(self.mean, 0, atol=1e-9) and np.allclose(np.median(self.deviation), 1)
        self.n_parameters = counted + (0 if removed else 24)

    def describe(self) -> dict[str, Any]:
        names = [f"lag {lag}" for lag in range(1, self._order + 1)] + ["fading mean"]
        table = pd.DataFrame(self.coefficients, columns=names[: self.coefficients.shape[1]])
        table.insert(0, "month", range(1, 13))
        return {"Coefficients on standardised values": table}

    def _rows(self, history: History) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Estimate the seasonal cycle, and return the training regressors, targets and months."""
        self.mean, self.deviation = self._cycle(history, history.values)
        rows = np.flatnonzero(history.mask)
        rows = rows[rows >= self._order]
        if len(rows) <= 2 * self._order:
            raise ValueError(f"order {self._order} leaves {len(rows)} values to fit on")
        months = _month(history.seasons[rows], history.season_length)
        return self._regressors(history, rows - 1), self._standardised(history)[rows], months

    def _cycle(self, history: History, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the seasonal mean and standard deviation of values on the history's dates."""
        values = np.where(history.mask, values, np.nan)
        mean = history.seasonal_mean(values)
        anomalies = values - mean[history.seasons]
        pooled = np.nanmean(anomalies**2) or 1.0
        variance = np.maximum(history.seasonal_mean(anomalies**2), 0.01 * pooled)
        return mean, np.sqrt(variance * (pooled / variance) ** self._evenness)

    def _regressors(self, history: History, origins: np.ndarray) -> np.ndarray:
        z, recent = self._standardised(history), origins[:, None] - np.arange(self._order)
        lagged = np.where(recent >= 0, z[np.maximum(recent, 0)], 0)
        if not self._fading:
            return lagged
        level = pd.Series(np.append(0, z)).ewm(alpha=self._fading, adjust=False).mean()
        return np.column_stack([lagged, level.to_numpy()[origins + 1]])

    def _standardised(self, history: History) -> np.ndarray:
        return (history.values - self.mean[history.seasons]) / self.deviation[history.seasons]


@dataclass(eq=False)
class PeriodicAR(_Periodic):
    """Periodic autoregression on standardised values, with each month's order chosen by BIC."""

    max_order: Order = 3

    name = "par"
    prior_weight = 0.2

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return {"max_order": trial.suggest_categorical("max_order", [1, 2, 3, 6, 12])}

    def fit(self, history: History) -> None:
        self._order = self.max_order
        x, z, months = self._rows(history)
        self.coefficients = _by_bic(x, z, months)
        self._finish(x, z, months, int(np.count_nonzero(self.coefficients)))


def _by_bic(x: np.ndarray, z: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Fit each month's autoregression at the order with the lowest BIC, padding with zeros."""
    most, in_month = x.shape[1], months == np.arange(12)[:, None]
    n, own = in_month.sum(axis=1), in_month[:, None, :] * x.T
    gram, moments = own @ x + 1e-9 * np.eye(most), own @ z[:, None]
    best, lowest = np.zeros((12, most)), np.full(12, np.inf)
    for order in range(most + 1):
        coefficients = np.zeros((12, most))
        usable = (n >= 3 * order) & (n > 0)
        if order:
            solved = np.linalg.solve(gram[usable, :order, :order], moments[usable, :order])
            coefficients[usable, :order] = solved[..., 0]
        squares = np.bincount(months, (z - (coefficients[months] * x).sum(axis=1)) ** 2, 12)
        counts = np.maximum(n, 1)
        bic = n * np.log(np.maximum(squares / counts, 1e-18)) + order * np.log(counts)
        better = usable & (bic < lowest)
        best[better], lowest[better] = coefficients[better], bic[better]
    return best


@dataclass(eq=False)
class SmoothPeriodicAR(_Periodic):
    """Periodic autoregression whose coefficients change smoothly from month to month."""

    order: Order = 3
    memory: Annotated[float, Field(ge=1)] = 12.0
    """The time scale, in steps, of the weighted mean that stands for the basin's storage."""
    pooling: Annotated[float, Field(gt=0)] = 30.0
    """How hard each month's coefficients are shrunk to the common ones, as a number of values."""

    name = "smooth-par"
    long_range = True
    _evenness = 0.5

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return {
            "memory": trial.suggest_categorical("memory", [6.0, 12.0]),
            "pooling": trial.suggest_categorical("pooling", [10.0, 30.0, 100.0]),
        }

    def fit(self, history: History) -> None:
        """Estimate the coefficients as the posterior mode, shrinking longer lags more."""
        self._order, self._fading = self.order, 1 / self.memory
        x, z, months = self._rows(history)
        self.coefficients, effective = _posterior_mode(x, z, months, *self._prior())
        self._finish(x, z, months, round(effective))

    def _prior(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each coefficient's prior variances: of what all months share, and of the rest."""
        decay = 1 / np.arange(1, self.order + 1) ** 2
        return np.array([_WIDE, *_NARROW * decay[:-1], _WIDE]), np.append(decay, 1) / self.pooling


def _posterior_mode(
    x: np.ndarray, z: np.ndarray, months: np.ndarray, shared: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return a row of coefficients for each month, and their effective number."""
    apart = np.abs(np.subtract.outer(range(12), range(12)))
    likeness = _LIKENESS ** np.minimum(apart, 12 - apart)
    common = np.kron(np.ones((12, 12)), np.diag(shared))
    precision = np.linalg.inv(common + np.kron(likeness, np.diag(own)))
    design = (np.eye(12)[months, :, None] * x[:, None, :]).reshape(len(z), -1)

    weights = np.ones(len(z))
    for _ in range(3):  # each pass weighs months, and outliers, by their errors in the last
        information = (design.T * weights) @ design
        flat = np.linalg.solve(information + precision, (design.T * weights) @ z)
        squares = np.maximum((z - design @ flat) ** 2, 1e-6)
        by_month = np.bincount(months, squares, 12) + 5 * squares.mean()
        weights = ((np.bincount(months, minlength=12) + 5) / by_month)[months]
        weights *= (_FREEDOM + 1) / (_FREEDOM + squares * weights)
    return flat.reshape(12, -1), np.trace(np.linalg.solve(information + precision, information))


@dataclass(eq=False)
class RootPeriodicAR(SmoothPeriodicAR):
    """The smooth periodic autoregression on the fourth root of the flow, with no tuning.

    Tuning by RMSE seldom picks a nonlinear transform, although it gives better distributions.
    The root keeps that gain, and unlike the logarithm it does not overshoot after a flood.
    Where the record was resampled from days, the next step's forecast also reads the last days.
    """

    memory: Annotated[float, Field(ge=1)] = 8.0
    pooling: Annotated[float, Field(gt=0)] = 60.0

    name = "root-par"
    prior_weight = 2.0
    long_range = False
    transform = "fourth-root"
    _evenness = 0.75

    @classmethod
    def suits(cls, history: History) -> bool:
        values = history.values[history.mask]
        amount = values.min() >= 0 and values.max() > 0
        return super().suits(history) and history.index is None and bool(amount)

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return {}

    def fit(self, history: History) -> None:
        super().fit(history)
        self._with_days = None
        if history.days is None:
            return
        ends = _last_days(history)
        seen = history.mask & np.isfinite(ends[:, 0])
        rows = np.flatnonzero(history.mask[1:] & seen[:-1]) + 1
        rows = rows[rows >= self.order]
        if len(rows) < _FEWEST_ENDS:
            return
        self._cycles = np.array([self._cycle(history, column) for column in ends.T])
        x = np.hstack([self._regressors(history, rows - 1), self._ends(history)[rows - 1]])
        z, months = self._standardised(history), _month(history.seasons, history.season_length)
        shared, own = self._prior()
        prior = np.append(shared, [_DAYS_SHARED] * 3), np.append(own, [_DAYS_OWN] * 3)
        self._with_days, effective = _posterior_mode(x, z[rows], months[rows], *prior)
        self.n_parameters = round(effective) + 24
        self._normal = False  # the autoregression's spread does not allow for the last days

    def describe(self) -> dict[str, Any]:
        facts = super().describe()
        if self._with_days is not None:
            names = [*next(iter(facts.values())).columns[1:], *_ENDS]
            table = pd.DataFrame(self._with_days, columns=names)
            table.insert(0, "month", range(1, 13))
            facts["The same for the next step, with the last days"] = table
        return facts

    def _first_step(
        self,
        history: History,
        origins: np.ndarray,
        x: np.ndarray,
        months: np.ndarray,
        z: np.ndarray,
    ) -> np.ndarray:
        if self._with_days is None or history.days is None:
            return z
        better = (self._with_days[months] * np.hstack([x, self._ends(history)[origins]])).sum(
            axis=1
        )
        return np.where(np.isnan(better), z, better)

    def _ends(self, history: History) -> np.ndarray:
        """Return the last days' features, standardised by the time of year."""
        means, deviations = self._cycles[..., history.seasons].transpose(1, 2, 0)
        return (_last_days(history) - means) / deviations


def _last_days(history: History) -> np.ndarray:
    """Return the fourth roots of `_ENDS` for each step, or NaN where its last day is missing."""
    assert history.days is not None
    values = np.maximum(history.days.iloc[:, 0].to_numpy(), 0)
    stops = np.append(history.days.index.searchsorted(history.target.index)[1:], len(values))
    days = values[np.maximum(stops[:, None] - np.arange(1, 11), 0)]
    days = np.where(np.isnan(days), days[:, :1], days)
    features = np.column_stack([days[:, 0], days[:, :7].min(axis=1), days.mean(axis=1)])
    return features**0.25


def _month(seasons: np.ndarray, season_length: int) -> np.ndarray:
    """Map positions in the year to twelfths of it, which are close to calendar months."""
    return seasons * 12 // season_length


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [PeriodicAR, SmoothPeriodicAR, RootPeriodicAR]
