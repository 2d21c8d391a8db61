from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from hydroarena import History
from hydroarena_plugins.smoothing.averages import MovingAverage, WeightedMovingAverage
from hydroarena_plugins.smoothing.exponential import Holt, HoltWinters, SingleSmoothing
from records import monthly, river


def forecast(model, series, horizon):
    history = History.of(series)
    model.fit(history)
    return model.predict(history, horizon)


def wandering_level(n, alpha, seed=0):
    """The process for which single smoothing with this alpha is optimal."""
    shocks = np.random.default_rng(seed).normal(size=n)
    return shocks + alpha * (np.cumsum(shocks) - shocks)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (MovingAverage(3), (2 + 4 + 9) / 3),
        (WeightedMovingAverage(3), (2 + 2 * 4 + 3 * 9) / 6),
        (MovingAverage(10), 16 / 4),
        (WeightedMovingAverage(5), (2 * 1 + 3 * 2 + 4 * 4 + 5 * 9) / 14),
    ],
)
def test_moving_averages_match_hand_arithmetic(model, expected):
    history = History.of(monthly([1, 2, 4, 9, 100]))
    assert model.predict(history.until(3), 2) == pytest.approx([expected] * 2)
    assert model.predict_many(history, np.array([3]), 2)[0] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("model", "form", "fixed"),
    [
        (SingleSmoothing(), {}, {}),
        (SingleSmoothing(0.02), {}, {"smoothing_level": 0.02}),
        (Holt(damping=1), {"trend": "add"}, {}),
        (
            Holt(0.05, 0.01, 0.98),
            {"trend": "add", "damped_trend": True},
            {"smoothing_level": 0.05, "smoothing_trend": 0.01, "damping_trend": 0.98},
        ),
    ],
)
def test_single_and_double_smoothing_match_statsmodels(model, form, fixed):
    values = wandering_level(60, 0.4) + 0.2 * np.arange(60)
    theirs = ExponentialSmoothing(values, **form).fit(**fixed)
    np.testing.assert_allclose(forecast(model, monthly(values), 6), theirs.forecast(6), atol=2e-3)


@pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("trend", [True, False])
def test_holt_winters_matches_statsmodels_from_the_same_start(seasonal, given, trend):
    values = river(96).to_numpy() + 0.1 * np.arange(96)
    means = values.reshape(-1, 12).mean(axis=0)
    factors = means - means.mean() if seasonal == "additive" else means / means.mean()
    level = np.mean(values[:12] - factors if seasonal == "additive" else values[:12] / factors)
    weights = {"smoothing_level": 0.3, "smoothing_trend": 0.1, "smoothing_seasonal": 0.2}
    theirs = ExponentialSmoothing(
        values,
        trend="add" if trend else None,
        damped_trend=trend,
        seasonal=seasonal,
        seasonal_periods=12,
        initialization_method="known",
        initial_level=level,
        initial_trend=0 if trend else None,
        initial_seasonal=factors,
    ).fit(damping_trend=0.9, optimized=not given, **weights if given else {})
    settings = {"alpha": 0.3, "beta": 0.1, "gamma": 0.2} if given else {}
    model = HoltWinters(seasonal=seasonal, trend=trend, **settings)
    ours = forecast(model, monthly(values, start="1970-05-01"), 11)
    np.testing.assert_allclose(ours, theirs.forecast(11), rtol=1e-6 if given else 1e-3)


def test_filled_values_do_not_bear_on_the_estimate():
    values = wandering_level(1500, 0.6)
    observed = np.random.default_rng(1).random(1500) > 0.1
    model = SingleSmoothing()
    model.fit(replace(History.of(monthly(np.where(observed, values, 99))), mask=observed))
    assert model.smoother.alpha == pytest.approx(0.6, abs=0.05)


def test_a_daily_season_keeps_its_dates_through_leap_years():
    dates = pd.date_range("1960-03-10", "2000-12-31")
    wave = pd.Series(np.sin(2 * np.pi * (dates.day_of_year - 1) / 365), dates)
    ours = forecast(HoltWinters(alpha=0.01), wave[:"1999"], 50)
    np.testing.assert_allclose(ours, wave["2000":].iloc[:50], atol=0.02)


def test_a_multiplicative_season_refuses_zeros_but_survives_later_ones():
    flow = river()
    flow.iloc[150:200] = 0
    history, model = History.of(flow), HoltWinters(alpha=1, gamma=1, seasonal="multiplicative")
    with pytest.raises(ValueError, match="above zero"):
        model.fit(history)
    model.fit(history.until(140))
    assert np.isfinite(model.predict_many(history, np.arange(140, 240), 12)).all()
