"""Summarise a fitted ARIMA model as a paper would, in the units of the series given to it."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from hydroarena_plugins.arima.estimation import Arima
from hydroarena_plugins.arima.orders import PARTS, up_to


def summarise(model: Arima) -> dict[str, Any]:
    fit = model.fit
    rescaling = fit.count * math.log(model.spread)
    variance = model.likelihood.at(fit.lags, fit.coefficients)[1]
    table = coefficient_table(model)
    facts = {
        "Orders": _orders(model),
        "Equation": _equation(model, table),
        "Coefficients": table,
        "Innovation variance": variance * model.spread**2,
        "Values in the likelihood": fit.count,
        "Log-likelihood": fit.log_likelihood - rescaling,
        **{name.upper(): fit.criterion(name) + 2 * rescaling for name in ("aic", "sc", "hq")},
    }
    statistic, lag, p_value = model.likelihood.ljung_box(fit)
    if math.isfinite(p_value):
        facts |= {"Ljung-Box lag": lag, "Ljung-Box Q": statistic, "Ljung-Box p": p_value}
    roots = [np.roots(fit.lags.polynomial(kind, fit.coefficients)) for kind in (2, 3)]
    if np.abs(np.concatenate(roots)).max(initial=0) > 1.001:
        facts["Note"] = (
            "The MA part is not invertible with these lags. The forecasts are exact, but e(t) "
            "is not the one-step error."
        )
    return facts


def coefficient_table(model: Arima) -> pd.DataFrame:
    lags, point = model.fit.lags, model.fit.coefficients
    estimates, errors = model.coefficients, np.full(len(model.coefficients), np.nan)
    if len(point):
        errors[: len(point)] = _standard_errors(model)
    estimates[len(lags) :] *= model.spread
    errors[len(lags) :] *= model.spread
    terms = [f"{PARTS[kind]}{lag}" for kind, lag in lags.terms] + model.mean.names()
    if "mean" in terms:
        estimates[len(lags)] += model.centre
    return pd.DataFrame(
        {"term": terms, "estimate": estimates, "standard error": errors, "t": estimates / errors}
    )


def _standard_errors(model: Arima) -> np.ndarray:
    """Estimate standard errors from the Hessian or, near a unit root, from the Jacobian."""
    point, at = model.fit.coefficients, partial(model.likelihood.at, model.fit.lags)
    with np.errstate(all="ignore"):
        curvature = approx_hess3(point, lambda x: -at(x)[0], epsilon=2e-5)
        slopes = approx_fprime(point, lambda x: at(x)[2][model.likelihood.data.counted], 1e-8)
        for information in (curvature, slopes.T @ slopes / at(point)[1]):
            if np.isfinite(information).all():
                smallest, largest = np.linalg.eigvalsh(information)[[0, -1]]
                if smallest > 1e-13 * largest > 0:
                    return np.sqrt(np.diag(np.linalg.inv(information)))
    return np.full(len(point), np.nan)


def _orders(model: Arima) -> str:
    p, seasonal_p, q, seasonal_q = (
        len(lags) if lags == up_to(len(lags)) else "{" + ",".join(map(str, lags)) + "}"
        for lags in model.fit.lags.parts
    )
    differencing = model.mean.differencing
    ordinary = f"ARIMA({p},{differencing.d},{q})"
    if not (seasonal_p or seasonal_q or differencing.seasonal_d):
        return ordinary
    return f"S{ordinary}({seasonal_p},{differencing.seasonal_d},{seasonal_q}){differencing.period}"


def _equation(model: Arima, table: pd.DataFrame) -> str:
    """Write the model's equation, such as (1 - 0.5 B)(1 - B^12) y(t) = (1 - 0.9 B^12) e(t)."""
    mean, differencing = model.mean, model.mean.differencing
    ar, sar, ma, sma = (
        _factor(model.fit.lags.polynomial(kind, model.coefficients, step))
        for kind, step in enumerate((1, differencing.period) * 2)
    )
    differences = "(1 - B)" * differencing.d
    differences += f"(1 - B^{differencing.period})" * differencing.seasonal_d
    series = "(y(t) - season(t))" if mean.dummies or mean.harmonics else "y(t)"
    series = f"{differences} {series}".strip()
    if mean.constant:
        series = f"({series}{_signed(-table['estimate'][len(model.fit.lags)])})"
    gap = "" if series.startswith("(") else " "
    return f"{ar}{sar}{gap}{series} = ".lstrip() + f"{ma}{sma} e(t)".strip()


def _factor(polynomial: np.ndarray) -> str:
    powers = np.flatnonzero(polynomial)[1:]
    terms = [_signed(polynomial[i]) + (" B" if i == 1 else f" B^{i}") for i in powers]
    return f"(1{''.join(terms)})" if terms else ""


def _signed(number: float) -> str:
    return f" {'-' if number < 0 else '+'} {abs(number):.5g}"
