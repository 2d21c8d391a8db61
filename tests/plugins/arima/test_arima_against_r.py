"""R's stats::arima, with the tolerances that come with the reference numbers."""

import json

import numpy as np
import pandas as pd
import pytest

from hydroarena import History
from hydroarena_plugins.arima import Sarima
from hydroarena_plugins.arima.estimation import Arima
from hydroarena_plugins.arima.likelihood import Fit, Likelihood
from hydroarena_plugins.arima.mean import Mean
from hydroarena_plugins.arima.orders import Differencing, Lags, up_to

pytestmark = pytest.mark.reference


@pytest.fixture(scope="module")
def cases(shared):
    folder = shared / "reference" / "r"
    cases = json.loads((folder / "arima.json").read_text())
    for case in cases:
        table = pd.read_csv(folder / case["input"], index_col=0, parse_dates=True)
        case["history"] = History.of(table[case["column"]])
    assert len(cases) == 27
    return cases


def flattened(case, coefficients):
    ar, ma = ([coefficients[x][lag - 1] for lag in case[f"{x}_lags"]] for x in ("ar", "ma"))
    mean = [coefficients["mean"]] if case["include_mean"] else []
    return np.array([*ar, *coefficients["sar"], *ma, *coefficients["sma"], *mean])


def at_coefficients(case, run):
    seasonal_p, seasonal_d, seasonal_q = case["seasonal_order"]
    lags = Lags(
        tuple(case["ar_lags"]), up_to(seasonal_p), tuple(case["ma_lags"]), up_to(seasonal_q)
    )
    mean = Mean(Differencing(case["order"][1], seasonal_d, 12), case["include_mean"])
    history, point = case["history"], flattened(case, run["coef"])
    likelihood = Likelihood(history.values, mean.columns(history), mean.differencing)
    fit = Fit(lags, point, likelihood.at(lags, point)[0], likelihood.count)
    return Arima(likelihood, fit, mean, np.zeros(0))


def test_likelihood_at_rs_coefficients(cases):
    for case in cases:
        best = case["best"]
        fit = at_coefficients(case, best).fit
        # With gaps and differencing, R has only its approximation from a wide prior.
        expected, tolerance = (best["differenced"], 1e-6) if best["differenced"] else (best, 4e-3)
        assert fit.log_likelihood == pytest.approx(expected["loglik"], abs=tolerance), case["id"]
        assert fit.count == best["nobs"], case["id"]


def test_forecasts_and_standard_errors_at_rs_coefficients(cases):
    for case in cases:
        best, history = case["best"], case["history"]
        model = at_coefficients(case, best)
        forecast = model.forecast(history, np.array([len(history) - 1]), 12)[0]
        assert np.abs((forecast - best["forecast"]) / best["forecast_se"]).max() < 1e-3, case["id"]
        errors = model.forecast_errors(history, 12)
        assert errors == pytest.approx(best["forecast_se"], rel=1e-4), case["id"]


def test_fits_reach_rs_best_likelihood_and_its_coefficients(cases):
    for case in (case for case in cases if not case["flags"]):
        settings = ("order", "seasonal_order", "ar_lags", "ma_lags")
        model = Sarima(**{name: case[name] for name in settings})
        model.fit(case["history"])
        facts, best = model.describe(), case["best"]
        assert facts["Log-likelihood"] >= (best["differenced"] or best)["loglik"] - 0.01, case["id"]
        table, errors = facts["Coefficients"], flattened(case, case["ml"]["coef_se"])
        distance = (table["estimate"] - flattened(case, best["coef"])) / errors
        assert distance.abs().max() < 0.05, case["id"]
        assert table["standard error"].tolist() == pytest.approx(errors, rel=0.05), case["id"]
