"""What the harness relies on, for both models."""

import copy
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from hydroarena import History
from hydroarena_plugins.arima import GaArma, Sarima
from records import autoregression, monthly, river

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(
    params=[Sarima, partial(Sarima, dummies=True), partial(GaArma, d=1, max_fits=60), GaArma],
    ids=["sarima", "dummies", "ga-arma-differenced", "ga-arma"],
)
def fit(request):
    def fit(history):
        model = request.param()
        model.fit(history)
        return model

    return fit


def test_one_pass_equals_forecasts_from_truncated_records_with_gaps(fit):
    series = river(160)
    series.iloc[[0, 1, 7, 60, 119, 130, 131]] = np.nan
    history, origins = History.of(series), np.array([0, 2, 9, 40, 119, 129, 131, 159])
    model = fit(history.until(119))
    one_by_one = [model.predict(history.until(origin), 14) for origin in origins]
    assert np.isfinite(one_by_one).all()
    np.testing.assert_allclose(model.predict_many(history, origins, 14), one_by_one, rtol=1e-10)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_nothing_else(fit, factor):
    history, scaled = History.of(river()), History.of(river() * factor)
    expected = fit(history).predict(history, 6)
    np.testing.assert_allclose(fit(scaled).predict(scaled, 6) / factor, expected, rtol=1e-10)


@pytest.mark.parametrize("level", [0.0, 0.1, -3e9])
def test_a_constant_series_forecasts_that_constant(fit, level):
    history = History.of(monthly(np.full(60, level)))
    model = fit(history)
    np.testing.assert_allclose(model.predict(history, 13), level, rtol=1e-9)
    assert "ARIMA(0," in model.describe()["Orders"]


@pytest.mark.parametrize(
    "series",
    [
        river(24),
        monthly(np.arange(60)),
        monthly(np.tile(np.arange(12), 6)),
        monthly(np.tile([1, -1], 30)),
        monthly(np.arange(60) == 31),
        river(120).where(lambda x: x.index.month > 3),
        river(120).where(np.arange(120) % 2 == 0),
        pd.Series(autoregression(30), pd.date_range("1950", periods=30, freq="YS")),
    ],
    ids=["short", "line", "repeating", "alternating", "spike", "no-winter", "sparse", "annual"],
)
def test_awkward_series_give_finite_forecasts_and_a_description(fit, series, request):
    history = History.of(series)
    if history.season_length == 1 and "dummies" in request.node.name:
        pytest.skip("annual data have no seasons")
    model = fit(history)
    assert np.abs(model.predict(history, 12)).max() < 10 * series.abs().max()
    assert len(model.describe()["Coefficients"]) == model.n_parameters


def test_copies_and_refits_forecast_alike_and_the_record_is_untouched(fit):
    history = History.of(river())
    model = fit(history)
    fit(History.of(river(seed=5)))
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model)), fit(history)):
        np.testing.assert_array_equal(twin.predict(history, 5), model.predict(history, 5))
    pd.testing.assert_series_equal(history.target, river())


@pytest.mark.parametrize(
    "model",
    [Sarima(order=[1, 0, 0], period=1), GaArma(ar_bits=1, ma_bits=0, d=0)],
    ids=["sarima", "ga-arma"],
)
def test_a_stratum_is_least_squares_on_its_own_months_and_the_whole_past(model):
    values, summer = np.random.default_rng(0).normal(size=600), np.arange(600) % 12 >= 7
    for t in range(1, 600):
        values[t] += (0.7 if summer[t] else -0.5) * values[t - 1]
    model.fit(replace(History.of(monthly(values)), mask=summer))
    slope = np.polyfit(values[np.flatnonzero(summer) - 1], values[summer], 1)[0]
    facts = model.describe()
    assert facts["Coefficients"]["estimate"][0] == pytest.approx(slope, abs=1e-4)
    assert facts["Values in the likelihood"] == summer.sum()
