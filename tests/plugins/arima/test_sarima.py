import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydroarena import History, InputError
from hydroarena_plugins.arima import Sarima, likelihood
from records import autoregression, monthly, river


def simulated(n, ar=(1,), ma=(1,), seed=0):
    return lfilter(ma, ar, np.random.default_rng(seed).normal(size=n + 200))[200:]


def fitted(series, **settings):
    model = Sarima(**settings)
    model.fit(History.of(series))
    return model


def column(model, name="estimate"):
    return model.describe()["Coefficients"].set_index("term")[name]


def daily(values):
    return pd.Series(values, pd.date_range("1990-01-01", periods=len(values)))


@pytest.mark.filterwarnings("ignore")
def test_estimates_errors_and_criteria_match_statsmodels():
    values = 50 + 7 * simulated(300, ar=[1, -0.6], ma=[1, *[0] * 11, 0.5])
    model = fitted(monthly(values), order=[1, 0, 0], seasonal_order=[0, 0, 1])
    oracle = SARIMAX(values, np.ones(300), order=(1, 0, 0), seasonal_order=(0, 0, 1, 12))
    oracle = oracle.fit(disp=False, cov_type="approx", pgtol=1e-9, factr=10)
    terms, facts = ["mean", "ar1", "sma1"], model.describe()
    assert column(model)[terms].tolist() == pytest.approx(oracle.params[:3], rel=1e-3)
    assert column(model, "t")[terms].tolist() == pytest.approx(oracle.tvalues[:3], rel=5e-3)
    assert facts["Innovation variance"] == pytest.approx(oracle.params[3], rel=1e-3)
    found = [facts[name] for name in ("Log-likelihood", "AIC", "SC", "HQ")]
    assert found == pytest.approx([oracle.llf, oracle.aic, oracle.bic, oracle.hqic], abs=1e-3)
    assert model.n_parameters == 3


@pytest.mark.parametrize("gaps", [[], [2, 50, 51, 238, 239]])
@pytest.mark.parametrize(("d", "seasonal_d"), [(1, 0), (0, 1), (1, 1), (2, 2)])
def test_forecasts_and_their_errors_match_statsmodels(d, seasonal_d, gaps):
    series = np.log(river())
    series.iloc[gaps] = np.nan
    model = fitted(series, order=[1, d, 1], seasonal_order=[1, seasonal_d, 0])
    oracle = SARIMAX(
        series.to_numpy(),
        order=(1, d, 1),
        seasonal_order=(1, seasonal_d, 0, 12),
        use_exact_diffuse=True,
    )
    parameters = [*column(model)[["ar1", "ma1", "sar1"]], model.describe()["Innovation variance"]]
    expected, history = oracle.filter(parameters).get_forecast(15), History.of(series)
    assert model.predict(history, 15) == pytest.approx(expected.predicted_mean, abs=1e-4)
    assert model.arima.forecast_errors(history, 15) == pytest.approx(expected.se_mean, rel=1e-4)


def test_each_coefficient_stays_with_its_lag():
    series = monthly(3 + simulated(3000, ar=[1, -0.5, 0, 0, 0.3]))
    model = fitted(series, ar_lags=[4, 1], ma_lags=[], d=0, period=1)
    ar1, ar4, mean = column(model)[["ar1", "ar4", "mean"]]
    assert (ar1, ar4, mean) == pytest.approx((0.5, -0.3, 3), abs=0.05)
    by_hand = mean + ar1 * (series.iloc[-1] - mean) + ar4 * (series.iloc[-4] - mean)
    assert model.predict(History.of(series), 1)[0] == pytest.approx(by_hand)
    facts = model.describe()
    assert facts["Orders"] == "ARIMA({1,4},0,0)"
    assert facts["Equation"] == f"(1 - {ar1:.5g} B + {-ar4:.5g} B^4)(y(t) - {mean:.5g}) = e(t)"


@pytest.mark.parametrize("search", ["stepwise", "grid"])
def test_search_recovers_the_airline_model(search):
    seasonal_difference = [1, *[0] * 11, -1]
    ma = np.convolve([1, 0.5], [1, *[0] * 11, -0.6])
    series = monthly(simulated(600, np.convolve([1, -1], seasonal_difference), ma, seed=1))
    limits = {"max_p": 2, "max_q": 2, "max_seasonal_p": 1, "max_seasonal_q": 1}
    facts = fitted(series, d=1, search=search, criterion="sc", **limits).describe()
    assert facts["Orders"] == "SARIMA(0,1,1)(0,1,1)12"
    assert (facts["Orders fitted"] == 3 * 3 * 2 * 2) == (search == "grid")


@pytest.mark.parametrize("seed", range(4))
def test_a_deseasonalised_series_gets_a_small_stationary_model(seed):
    logs = np.log(river(360, seed))
    model = fitted(logs - logs.groupby(logs.index.month).transform("mean"))
    assert model.arima.mean.differencing.degree == 0
    assert not {"sar1", "sma1"} <= set(column(model).index)
    assert model.n_parameters <= 4


def test_a_long_persistent_record_is_not_differenced_but_random_walks_are():
    assert fitted(daily(autoregression(6000, 0.98))).arima.mean.differencing.d == 0
    walks = [fitted(monthly(autoregression(400, 1.0, seed)), period=1) for seed in range(40)]
    # Each of the two tests errs on about one walk in twenty.
    assert sum(model.arima.mean.differencing.d == 1 for model in walks) >= 32


def test_a_season_is_differenced_away_and_noise_is_not():
    assert fitted(river()).arima.mean.differencing.seasonal_d == 1
    assert fitted(monthly(autoregression(240))).arima.mean.differencing.seasonal_d == 0


def test_ljung_box_preference_passes_over_a_model_with_correlated_residuals():
    series = monthly(simulated(80, ar=[1, -0.25], seed=8))
    settings = {"criterion": "sc", "period": 1, "d": 0, "search": "grid"}
    plain = fitted(series, ljung_box=False, **settings).describe()
    checked = fitted(series, **settings).describe()
    assert plain["Ljung-Box p"] < 0.05 <= checked["Ljung-Box p"]
    assert plain["SC"] < checked["SC"]


def test_a_singular_candidate_fails_alone(monkeypatch):
    minimise = likelihood.minimise

    def spoiled(data, terms, start, tolerance):
        return minimise(data, terms, start * (np.nan if terms.q else 1), tolerance)

    monkeypatch.setattr(likelihood, "minimise", spoiled)
    model = fitted(monthly(autoregression(400)), criterion="sc", period=1)
    assert model.describe()["Orders"] == "ARIMA(1,0,0)"


def test_dummies_with_white_noise_forecast_the_monthly_means():
    series = river(125).iloc[4:]
    model = fitted(series, dummies=True, order=[0, 0, 0], seasonal_order=[0, 0, 0])
    means = series.groupby(series.index.month).mean()
    assert model.predict(History.of(series), 12) == pytest.approx(np.roll(means, -5), rel=1e-5)
    assert column(model)["season1"] == pytest.approx(means[1] - means.mean(), rel=1e-5)


def test_a_constant_after_one_difference_is_the_mean_step():
    series = monthly(np.cumsum(2 + simulated(100)))
    model = fitted(series, order=[0, 1, 0], period=1, constant=True)
    expected = series.iloc[-1] + series.diff().mean() * np.arange(1, 4)
    assert model.predict(History.of(series), 3) == pytest.approx(expected)


def test_daily_data_take_a_period_of_five():
    series = daily(simulated(3000, ar=[1, 0, 0, 0, 0, -0.7]))
    model = fitted(series, period=5, seasonal_d=0, criterion="sc")
    assert model.describe()["Orders"] == "SARIMA(0,0,0)(1,0,0)5"
    assert column(model)["sar1"] == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize("days", [1, 7])
def test_harmonics_carry_the_season_of_daily_and_weekly_data(days):
    cycle = 10 * np.sin(2 * np.pi * np.arange(4000) / 365.2425)
    series, ahead = daily(cycle + autoregression(4000, 0.3))[::days], 365 // days
    history = History.of(series[:-ahead])
    forecast = fitted(history.target).predict(history, ahead)
    assert forecast[5:] == pytest.approx(cycle[::days][-ahead + 5 :], abs=0.5)


@pytest.mark.parametrize(
    ("series", "settings", "remedy"),
    [
        (river(16), {"order": [2, 0, 2], "seasonal_order": [0, 1, 1]}, "Lower the orders"),
        (river(10), {"seasonal_d": 1}, "longer record"),
        (river(24) * np.nan, {}, "no values"),
        (daily(simulated(99)), {"seasonal_order": [1, 0, 0]}, "Set period"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_remedy(series, settings, remedy):
    with pytest.raises(InputError, match=remedy):
        fitted(series, **settings)
