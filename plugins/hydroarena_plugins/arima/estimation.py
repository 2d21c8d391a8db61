"""Fit an ARIMA model to a training period, and forecast in the series' own units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hydroarena import InputError
from hydroarena_plugins.arima.likelihood import Fit, Likelihood, observations, terms_of
from hydroarena_plugins.arima.mean import Mean, least_squares
from hydroarena_plugins.arima.optimiser import run_filter

if TYPE_CHECKING:
    from hydroarena import History


@dataclass(frozen=True, eq=False)
class Standardised:
    """The training values, standardised and rounded so that their unit cannot affect the fit."""

    history: History
    values: np.ndarray
    centre: float
    spread: float

    @classmethod
    def of(cls, history: History) -> Standardised:
        known = history.values[np.isfinite(history.values)]
        if len(known) == 0:
            raise InputError("The period to fit on has no values. Give a longer record.")
        centre, spread = float(known.mean()), float(known.std())
        if spread <= 1e-12 * abs(centre):
            spread = abs(centre) or 1.0
        return cls(history, np.round((history.values - centre) / spread, 8), centre, spread)

    def season(self, mean: Mean) -> tuple[np.ndarray, np.ndarray]:
        """Fit the seasonal terms by least squares. Return their coefficients and the remainder."""
        columns = replace(mean, constant=False).columns(self.history)
        if columns.shape[1] == 0:
            return np.zeros(0), self.values
        difference = mean.differencing.apply
        coefficients = least_squares(difference(self.values), difference(columns))
        return coefficients, self.values - columns @ coefficients


class Estimation:
    """Fits candidate ARIMA models that share one mean function and one differencing.

    Candidates are compared on `likelihood`, in which the seasonal terms are fixed at their
    least-squares estimates. That is as efficient in large samples, and saves each fit up to a dozen
    parameters.
    """

    def __init__(self, series: Standardised, mean: Mean) -> None:
        if not (mean.constant or mean.differencing.degree):  # the mean is to be zero
            values = np.round(series.history.values / series.spread, 8)
            series = replace(series, values=values, centre=0.0)
        self.series, self.mean = series, mean
        self._columns = mean.columns(series.history)
        self._season, rest = series.season(mean)
        constant = self._columns[:, : int(mean.constant)]
        self.likelihood = Likelihood(rest, constant, mean.differencing, series.history.mask)

    def finish(self, chosen: Fit) -> Arima:
        """Refit the chosen candidate with its seasonal coefficients free, and return the model."""
        likelihood, series, fixed = self.likelihood, self.series, self._season
        needed = len(chosen.coefficients) + len(fixed)
        if likelihood.count <= needed:
            raise InputError(
                f"{likelihood.count} values are left after differencing, too few for {needed} "
                "coefficients and a variance. Lower the orders, or give a longer record."
            )
        # A stratum's innovations say too little about the seasons outside it.
        if len(fixed) and series.history.mask[np.isfinite(series.values)].all():
            likelihood = Likelihood(series.values, self._columns, self.mean.differencing)
            chosen = replace(chosen, coefficients=np.concatenate([chosen.coefficients, fixed]))
            fixed = np.zeros(0)
        fit = likelihood.fit(chosen.lags, [chosen])
        if not math.isfinite(fit.log_likelihood):
            raise InputError("The likelihood is singular at these orders. Lower them.")
        return Arima(likelihood, fit, self.mean, fixed, series.centre, series.spread)


@dataclass(frozen=True, eq=False)
class Arima:
    """A fitted ARIMA model of the standardised series, (y - centre) / spread."""

    likelihood: Likelihood
    fit: Fit
    mean: Mean
    fixed: np.ndarray
    """The seasonal coefficients that were held at their least-squares values, outside `fit`."""
    centre: float = 0.0
    spread: float = 1.0

    @property
    def coefficients(self) -> np.ndarray:
        return np.concatenate([self.fit.coefficients, self.fixed])

    def forecast(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        """Forecast from every origin in one pass of the Kalman filter, with a row for each."""
        lags, differencing = self.fit.lags, self.mean.differencing
        mean = self.mean.columns(history, horizon) @ self.coefficients[len(lags) :]
        errors = (history.values - self.centre) / self.spread - mean[: len(history)]
        states = self._filter(errors)[origins, :-1]
        left = differencing.polynomial()
        for kind, step in enumerate((1, differencing.period)):
            left = np.convolve(left, lags.polynomial(kind, self.coefficients, step))
        phi = np.zeros(states.shape[1])
        phi[: len(left) - 1] = -left[1:]
        forecasts = mean[np.asarray(origins)[:, None] + np.arange(1, horizon + 1)]
        for step in range(horizon):
            forecasts[:, step] += states[:, 0]
            earlier, states = states, states[:, :1] * phi
            states[:, :-1] += earlier[:, 1:]
        return self.centre + self.spread * forecasts

    def forecast_errors(self, history: History, horizon: int) -> np.ndarray:
        """Return the standard error at each lead time, treating the coefficients as known."""
        variances = self._filter(np.append(history.values, np.full(horizon, np.nan)))[-horizon:, -1]
        shocks = self.likelihood.at(self.fit.lags, self.fit.coefficients)[1]
        return self.spread * np.sqrt(shocks * variances)

    def _filter(self, errors: np.ndarray) -> np.ndarray:
        lags, differencing, n = self.fit.lags, self.mean.differencing, len(errors)
        terms = terms_of(lags, differencing.period, differencing.degree)
        record = np.zeros((n, terms.r + 1))
        # Before the first value the state is at rest, and the filter's start is what it should be.
        first = int(np.isfinite(errors).argmax())
        errors = errors[first:]
        data = observations(errors, np.empty((n - first, 0)), np.isfinite(errors), differencing)
        run_filter(data, terms, self.coefficients[: len(lags)], record[first:])
        return record
