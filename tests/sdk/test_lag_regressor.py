from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import GammaRegressor, LinearRegression, PoissonRegressor
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.ar_model import AutoReg

from hydroarena import History, LagRegressor, adapt
from hydroarena.sdk.lags import candidate_lags, parse_lags
from records import autoregression, monthly, river


class Linear(LagRegressor):
    name = "linear"

    def regressor(self):
        return LinearRegression()


def fitted(history, **settings):
    model = Linear(**settings)
    model.fit(history)
    return model


def test_a_linear_regressor_on_lags_1_and_4_is_that_autoregression():
    series = river()
    history = History.of(series)
    expected = AutoReg(series.to_numpy(), lags=[1, 4]).fit().forecast(7)
    forecast = fitted(history, lags="1,4", calendar=False).predict(history, 7)
    np.testing.assert_allclose(forecast, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "regressor",
    [
        PoissonRegressor(),
        GammaRegressor(),
        TransformedTargetRegressor(func=np.log, inverse_func=np.exp),
        TransformedTargetRegressor(func=np.log1p, inverse_func=np.expm1),
        ExtraTreesRegressor(1, criterion="poisson", random_state=0),
    ],
)
def test_a_regressor_that_needs_positive_values_gets_the_flow_scaled_but_not_centred(regressor):
    flow = river().to_numpy() ** 3  # so skewed that no standardised value is below -1
    model = adapt(regressor)(lags="1", calendar=False)
    model.fit(History.of(monthly(flow)))
    spread = flow[1:].std()
    lag = np.round((flow[:, None] - flow[1:].mean()) / spread, 8)
    expected = spread * clone(regressor).fit(lag[:-1], flow[1:] / spread).predict(lag[-1:])
    assert model.predict(History.of(monthly(flow)), 1) == pytest.approx(expected, rel=1e-4)

    constant = History.of(monthly(np.full(40, 7.0)))
    model.fit(constant)
    assert model.predict(constant, 2).tolist() == [7, 7]


def test_calendar_features_belong_to_the_date_being_forecast():
    wave = 5 + np.sin(2 * np.pi * np.arange(66) / 12 + 1)
    noisy = wave[:58] + 1e-3 * np.random.default_rng(0).normal(size=58)
    history = History.of(monthly(noisy, start="1970-04-01"))
    np.testing.assert_allclose(fitted(history, lags="1").predict(history, 8), wave[58:], atol=0.01)


def test_an_input_is_used_as_observed_and_then_as_its_seasonal_mean():
    rain = river(120, seed=1).rename("rain")
    history = History.of(3 * rain.shift(2).bfill().rename("flow"), rain.to_frame())
    model = fitted(history, lags="1", input_lags="2", calendar=False)
    expected = 3 * np.array([*rain.iloc[-2:], rain[rain.index.month == 1].mean()])
    np.testing.assert_allclose(model.predict(history, 3), expected, rtol=1e-6)
    assert model.feature_names == ["lag1", "rain_lag2"]


def test_blank_and_constant_inputs_do_not_change_the_forecast():
    flow = river()
    inputs = pd.DataFrame({"blank": np.nan, "gate": 0.0}, flow.index)
    inputs.iloc[-1] = [np.nan, 1e9]
    history, alone = History.of(flow, inputs), History.of(flow)
    np.testing.assert_allclose(
        fitted(history.until(200)).predict(history, 3), fitted(alone.until(200)).predict(alone, 3)
    )


def test_only_masked_dates_are_targets_but_any_date_is_a_lag():
    values = np.random.default_rng(0).normal(size=120)
    values[1::2] = 2 * values[::2]
    history = replace(History.of(monthly(values)), mask=np.arange(120) % 2 == 1)
    model = fitted(history, lags="1", calendar=False)
    assert model.predict(history.until(100), 1)[0] == pytest.approx(2 * values[100])


def test_the_fast_path_sees_nothing_after_each_origin():
    history = History.of(river(), river(seed=1).to_frame("rain"))
    model = fitted(history.until(150), lags="1,12", input_lags="1-2")
    origins = np.array([2, 150, 151, 239])
    expected = [model.predict(history.until(origin), 14) for origin in origins]
    np.testing.assert_allclose(model.predict_many(history, origins, 14), expected)


def test_an_explosive_fit_stays_finite():
    history = History.of(monthly(3.0 ** np.arange(20)))
    assert np.isfinite(fitted(history, lags="1", calendar=False).predict(history, 1000)).all()


def test_the_seed_reaches_a_regressor_inside_a_pipeline():
    class Piped(LagRegressor):
        def regressor(self):
            return make_pipeline(ExtraTreesRegressor(3))

    history = History.of(monthly(autoregression(60)))

    def forecast(seed):
        model = Piped()
        model.seed = seed
        model.fit(history.until(40))
        return model.predict(history, 3).tolist()

    assert forecast(1) == forecast(1) != forecast(2)


def test_lags_that_use_up_the_record_are_refused():
    with pytest.raises(ValueError, match="lags up to 24 leave only 2 values"):
        fitted(History.of(river(26)), lags="1,24")


@pytest.mark.parametrize(
    ("spelling", "lags"),
    [(3, (1, 2, 3)), ("3", (3,)), ("12, 1..2", (1, 2, 12)), ([4, 1, 4], (1, 4))],
)
def test_lag_sets_can_be_spelt_in_several_ways(spelling, lags):
    assert parse_lags(spelling) == lags


@pytest.mark.parametrize("spelling", [0, -1, "", "0", "3-1", "1,x", "1-99999999", [], [1, -2]])
def test_a_wrong_lag_set_is_refused_with_an_example(spelling):
    with pytest.raises(ValueError, match='like "1-3"'):
        parse_lags(spelling)


def test_the_monthly_search_has_the_published_lag_sets_that_the_record_can_bear():
    long, short = ({parse_lags(x) for x in candidate_lags(12, n, None)} for n in (600, 24))
    assert long >= {(1,), (1, 2, 3, 4, 5), (1, 6), (1, 12), (1, 24), (6,), (6, 12), (12,)}
    assert max(map(max, short)) == 6
