import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch.univariate import ARX, GARCH, Normal, StudentsT
from scipy.stats import norm
from statsmodels.tsa.ar_model import AutoReg

from hydroarena import History
from hydroarena_plugins.garch import Garch
from records import autoregression, monthly

LEVELS = np.array([0.05, 0.95])

pytestmark = pytest.mark.filterwarnings("error")


def simulated(n, freedom=None, seed=0):
    """y = 2 + 0.5 y[-1] + e, with the variance v = 0.05 + 0.15 e[-1]^2 + 0.8 v[-1]."""
    random = np.random.default_rng(seed)
    shocks = random.normal(size=n)
    if freedom:
        shocks = random.standard_t(freedom, n) * np.sqrt(1 - 2 / freedom)
    values, variance = [4.0], 1.0
    for shock in shocks[1:]:
        values.append(2 + 0.5 * values[-1] + shock * variance**0.5)
        variance = 0.05 + (0.15 * shock**2 + 0.8) * variance
    return pd.Series(values, pd.date_range("1990-01-01", periods=n))


def fitted(history, **settings):
    model = Garch(**settings)
    model.fit(history)
    return model


def coefficients(equation):
    return [float(x) for x in re.findall(r" (-?\d\S*)", equation.replace(" - ", " -"))]


def pinball(observed, quantiles):
    misses = observed[:, None] - quantiles
    return np.maximum(LEVELS * misses, (LEVELS - 1) * misses).mean()


@pytest.mark.parametrize("freedom", [None, 5])
def test_intervals_cover_90_percent_and_beat_a_constant_width(freedom):
    history, origins = History.of(simulated(4000, freedom)), np.arange(1999, 3999)
    model = fitted(history.until(1999))
    bounds = np.array([model.predict_quantiles(history.until(t), 1, LEVELS)[0] for t in origins])
    observed = history.values[2000:]
    assert 0.87 <= np.mean((bounds[:, 0] <= observed) & (observed <= bounds[:, 1])) <= 0.93

    means = model.predict_many(history, origins, 1)
    best_constant = means + np.quantile(observed - means[:, 0], LEVELS)
    assert pinball(observed, bounds) < pinball(observed, best_constant)
    assert model.describe()["Errors"].startswith("t" if freedom else "normal")


def test_the_equations_recover_the_truth():
    facts = fitted(History.of(simulated(8000) * 10), p=1, q=1).describe()
    assert coefficients(facts["Mean equation"]) == pytest.approx([20, 0.5], rel=0.1)
    assert coefficients(facts["Variance equation"]) == pytest.approx([5, 0.15, 0.8], rel=0.25)


@pytest.mark.parametrize(
    ("order", "p", "q", "distribution"), [(1, 1, 1, "t"), (0, 2, 0, "normal"), (3, 2, 2, "normal")]
)
def test_many_steps_ahead_the_quantiles_are_those_of_arch(order, p, q, distribution):
    series = simulated(1500, freedom=6)
    history = History.of(series)
    model = fitted(history.until(999), order=order, p=p, q=q, distribution=distribution)
    facts = model.describe()
    shape = [model._variance.freedom] if distribution == "t" else []
    parameters = coefficients(facts["Mean equation"]) + coefficients(facts["Variance equation"])
    errors = StudentsT() if shape else Normal()
    theirs = ARX(series.to_numpy(), lags=order, volatility=GARCH(p, 0, q), distribution=errors)
    forecast = theirs.fix(parameters + shape).forecast(horizon=8)
    widths = np.sqrt(forecast.variance.to_numpy().T) * errors.ppf(LEVELS, shape or None)
    np.testing.assert_allclose(
        model.predict_quantiles(history, 8, LEVELS), forecast.mean.to_numpy().T + widths, atol=1e-4
    )
    assert model.n_parameters == len(parameters + shape)


def test_the_mean_is_the_least_squares_autoregression():
    history = History.of(simulated(300))
    expected = AutoReg(history.values, 2).fit().forecast(5)
    np.testing.assert_allclose(fitted(history, order=2).predict(history, 5), expected, rtol=1e-7)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_quantiles_come_in_the_original_units(factor):
    plain, scaled = History.of(simulated(500)), History.of(simulated(500) * factor)
    np.testing.assert_allclose(
        fitted(scaled).predict_quantiles(scaled, 3, LEVELS) / factor,
        fitted(plain).predict_quantiles(plain, 3, LEVELS),
        rtol=1e-8,
    )


def test_filled_values_neither_narrow_the_interval_nor_move_it():
    noise = autoregression(600, phi=0)
    observed = np.arange(600) < 300
    history = replace(History.of(monthly(np.where(observed, noise, 5))), mask=observed)
    np.testing.assert_allclose(
        fitted(history, order=0).predict_quantiles(history, 1, LEVELS)[0],
        norm.ppf(LEVELS, noise[:300].mean(), noise[:300].std()),
        atol=0.1,
    )


def test_a_constant_series_has_an_interval_of_no_width():
    history = History.of(monthly(np.full(40, 2.5)))
    assert (fitted(history).predict_quantiles(history, 3, LEVELS) == 2.5).all()


def test_a_history_shorter_than_the_order_still_gets_quantiles():
    history = History.of(simulated(300))
    lower, upper = fitted(history, order=5).predict_quantiles(history.until(2), 2, LEVELS).T
    assert (lower < upper).all()
