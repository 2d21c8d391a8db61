import numpy as np
import pandas as pd
import pytest

from hydroarena.data.load import from_pandas
from hydroarena.data.options import ReadOptions


def showers(step, periods):
    random = np.random.default_rng(1)
    depths = random.gamma(0.7, 8, periods).round(1) * (random.random(periods) < 0.35)
    depths[0] = 0
    return pd.Series(depths, pd.date_range("2001", periods=periods, freq=step), name="rain")


def running(rain, restart):
    return rain.groupby(rain.index.to_period(restart)).cumsum() if restart else rain.cumsum()


def monthly(series, **options):
    [station] = from_pandas(series, ReadOptions(resample="monthly", **options))
    return station


@pytest.mark.parametrize(
    ("step", "periods", "restart"),
    [("D", 1095, r) for r in (None, "Y", "Y-SEP", "M")] + [("h", 24 * 120, "D")],
)
def test_a_months_rain_is_the_rise_of_its_running_total(step, periods, restart):
    rain = showers(step, periods)
    station = monthly(running(rain, restart))
    np.testing.assert_allclose(station.column("rain"), rain.resample("MS").sum(), atol=1e-9)
    assert "rise in the running total rain" in station.summary()


def test_a_gap_inside_a_month_loses_nothing_and_one_across_its_end_blanks_both_months():
    rain = showers("D", 730)
    total = running(rain, "Y")
    total["2001-03-05":"2001-03-25"] = total["2001-06-29":"2001-07-02"] = np.nan
    expected = rain.resample("MS").sum()
    expected["2001-06":"2001-07"] = np.nan
    np.testing.assert_allclose(monthly(total).column("rain"), expected)


def test_a_running_total_that_is_read_as_it_stands_gets_a_note():
    total = running(showers("D", 730), "Y")
    [daily] = from_pandas(total, ReadOptions())
    for station in (daily, monthly(total.rename("x")), monthly(total, sum_columns="rain")):
        assert "like a running total" in station.summary()


def test_a_name_alone_makes_no_running_total():
    rain = showers("D", 730).rename("accumulated rain")
    station = monthly(rain)
    np.testing.assert_allclose(station.column(rain.name), rain.resample("MS").sum())
    assert "running" not in station.summary()


def test_one_wild_value_makes_no_running_total():
    flow = 10 + showers("D", 730).rolling(9, min_periods=1).mean()
    flow.iloc[300] = 1e5
    assert from_pandas(flow, ReadOptions())[0].notes == ()
