import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import History, drought
from hydroarena_plugins.baselines import Climatology
from hydroarena_plugins.par import PeriodicAR, SmoothPeriodicAR
from records import autoregression, monthly, river, weather


def test_the_simple_baselines_match_their_definitions():
    flow = river()
    result = contest(flow, models=["seasonal-naive"], horizon=14)
    dates = flow.index[192:]
    means = flow[:192].groupby(flow.index[:192].month).mean()
    assert list(result.tested("persistence")) == list(flow.shift(1)[dates])
    assert list(result.tested("climatology")) == pytest.approx(list(means[dates.month]))
    assert list(result.tested("seasonal-naive")) == list(flow.shift(12)[dates])
    assert list(result.tested("seasonal-naive", 13)[dates[13:]]) == list(flow.shift(24)[dates[13:]])


@pytest.mark.parametrize("model", [PeriodicAR(max_order=1), SmoothPeriodicAR(order=1, pooling=10)])
def test_par_recovers_each_months_own_coefficient(model):
    truth = np.where(np.arange(12) < 6, 0.9, 0.3)
    z = np.random.default_rng(0).normal(size=6000)
    for t in range(1, len(z)):
        z[t] = truth[t % 12] * z[t - 1] + np.sqrt(1 - truth[t % 12] ** 2) * z[t]
    deviations = 1 + np.arange(6000) % 12
    history = History.of(monthly(50 + z * deviations, start="1700-01-01"))
    model.fit(history)
    origins = np.arange(11, 5999)
    ahead = (model.predict_many(history, origins, 1)[:, 0] - 50) / deviations[origins + 1]
    slopes = [np.polyfit(z[origins][month::12], ahead[month::12], 1)[0] for month in range(12)]
    assert slopes == pytest.approx(truth, abs=0.1)


@pytest.mark.filterwarnings("ignore:SPI-3 is calibrated")
@pytest.mark.parametrize("step", [1, 2, 3, 5])
def test_known_months_is_the_mean_index_under_each_past_years_rain(step):
    rain = weather(420).precip
    result = contest(rain.to_frame(), index="spi", scales=3, horizon=5, models=["known-months"])
    origin, unknown = 350, min(step, 3)
    last = origin + step
    outcomes = []
    for year_end in range(last % 12, 336, 12):
        if year_end >= unknown - 1:
            replayed = rain.copy()
            replayed.iloc[last - unknown + 1 : last + 1] = rain.to_numpy()[
                year_end - unknown + 1 : year_end + 1
            ]
            outcomes.append(drought.spi(replayed, 3, calibration_end=rain.index[335]).iloc[last])
    forecast = result.tested("known-months", step - 1)[rain.index[last]]
    assert forecast == pytest.approx(np.mean(outcomes))


@pytest.mark.parametrize(("phi", "gain"), [(0.0, 1.0), (0.7, 0.714)])
def test_balance_ar_gains_what_the_balances_persistence_allows(phi, gain):
    balance = monthly(30 * autoregression(2400, phi), start="1800-01-01", name="balance")
    result = contest(
        pd.DataFrame(balance), index="spei", scales=12, models=["balance-ar"], trials=8
    )
    rmse = result.board().rmse
    assert rmse["balance-ar"] / rmse["known-months"] == pytest.approx(gain, abs=0.05)


def test_root_par_forecasts_the_true_mean_of_a_river_whose_fourth_root_is_an_autoregression():
    z = 0.3 * autoregression(3000, 0.7)
    result = contest(monthly((3 + z) ** 4, start="1700-01-01"), models="root-par")
    centre, variance = 3 + 0.7 * z[2399:-1], np.var(z[1:] - 0.7 * z[:-1])
    true = centre**4 + 6 * centre**2 * variance + 3 * variance**2
    ratios = result.tested("root-par") / true  # twelve means of 200 years each leave 5% of noise
    assert ratios.mean() == pytest.approx(1, abs=0.02) and ratios.std() < 0.07


def slow_river():
    """Forty years of days, whose last value says all that can be known of the next month."""
    dates = pd.date_range("1970", "2009-12-31")
    return pd.Series((5 + 0.1 * autoregression(len(dates), 0.97)) ** 4, dates, name="flow")


def test_root_par_forecasts_a_month_from_its_last_days_about_as_well_as_is_possible():
    days = slow_river()
    result = contest(days, resample="monthly", models="root-par,smooth-par", trials=1)
    tested = result.tested("root-par")
    last = days.resample("MS").last().shift(1)[tested.index] ** 0.25 - 5
    best = ((5 + np.outer(last, 0.97 ** np.arange(1, 31))) ** 4).mean(axis=1)
    observed, rmse = days.resample("MS").mean()[tested.index], result.board().rmse
    least = ((best - observed) ** 2).mean() ** 0.5
    assert rmse["root-par"] < 1.06 * least and rmse["smooth-par"] > 1.1 * least


def test_root_par_falls_back_on_the_months_where_the_last_day_is_missing():
    days = slow_river()
    days["2005-06-30"] = np.nan
    from_days = contest(days, resample="monthly", models="root-par", horizon=2)
    from_months = contest(from_days.task.history.target, models="root-par", horizon=2)
    ours, plain = (run.outcomes["root-par"].centre for run in (from_days, from_months))
    june = from_days.task.history.target.index.get_loc("2005-06-01")
    assert ours[june] == pytest.approx(plain[june])
    assert (np.abs(ours[june + 1] / plain[june + 1] - 1) > 1e-3).all()


def test_further_steps_of_smooth_par_feed_on_its_own_forecasts():
    flow, model = river(), SmoothPeriodicAR()
    model.fit(History.of(flow))
    ahead = model.predict(History.of(flow), 4)
    extended = History.of(monthly([*flow, *ahead[:3]]))
    assert model.predict(extended, 1)[0] == pytest.approx(ahead[3])


def climatology_of(year):
    """The next year's daily forecasts, after three years like this one."""
    history = History.of(pd.Series(np.tile(year, 3), pd.date_range("2001", periods=3 * 365)))
    model = Climatology()
    model.fit(history)
    return model.predict(history, 365)


def test_daily_climatology_keeps_the_base_flow_of_a_river_with_a_sharp_melt():
    year = 1 + 50 * np.exp(-(((np.arange(365) - 150) / 20) ** 2))
    forecast = climatology_of(year)
    assert forecast[250:] == pytest.approx(1, rel=0.01)
    assert forecast[150] == pytest.approx(year[135:166].mean(), rel=0.01)


def test_daily_climatology_does_not_flatten_a_smooth_cycle():
    year = 3 + 2 * np.sin(2 * np.pi * np.arange(365) / 365)
    assert climatology_of(year)[:58] == pytest.approx(year[:58])
