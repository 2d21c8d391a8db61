import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError
from hydroarena.data.load import from_pandas
from hydroarena.data.options import ReadOptions


def resampled(data, step, **options):
    [station] = from_pandas(data, ReadOptions(resample=step, **options))
    return station


def random_frame(dates, names):
    return pd.DataFrame(np.random.default_rng(0).random((len(dates), len(names))), dates, names)


DAYS = pd.date_range("2000-01-01", "2003-12-31")
SUMMED = ["precip", "Rainfall (mm)", "et0", "evap", "PRCP", "runoff (mm/day)", "بارش"]
AVERAGED = ["flow", "tmin", "RH (%)", "drainage", "snow depth (mm)", "max rain", "P (hPa)"]


@pytest.mark.parametrize(("step", "rule"), [("monthly", "MS"), ("annual", "YS")])
def test_depths_are_summed_and_the_rest_averaged(step, rule):
    frame = random_frame(DAYS, SUMMED + AVERAGED)
    station = resampled(frame, step)
    for name in frame:
        expected = frame[name].resample(rule).agg("sum" if name in SUMMED else "mean")
        np.testing.assert_allclose(station.column(name), expected)
    assert f"summed {', '.join(SUMMED)} and averaged flow" in station.summary()
    assert station.units["runoff (mm/day)"] == "mm"


def test_options_say_what_is_summed():
    ones = pd.DataFrame(1.0, DAYS, ["rain", "x"])
    station = resampled(ones, "monthly", sum_columns="X", mean_columns="rain")
    assert (station.column("x").iloc[0], station.column("rain").iloc[0]) == (31, 1)


def test_with_no_share_allowed_a_period_that_lacks_a_step_is_missing():
    rain = pd.Series(1.0, pd.date_range("2000-01-02", "2000-05-31"), name="rain")
    rain["2000-03-10"] = np.nan
    found = resampled(rain.drop(pd.Timestamp("2000-04-30")), "monthly", max_missing=0).column(
        "rain"
    )
    assert found.dropna().to_dict() == {pd.Timestamp("2000-02"): 29, pd.Timestamp("2000-05"): 31}


def test_weeks_run_from_monday_and_spread_evenly_into_months():
    weekly = resampled(pd.Series(1.0, DAYS, name="rain"), "weekly").column("rain").dropna()
    assert (set(weekly), set(weekly.index.day_of_week)) == ({7}, {0})
    monthly = resampled(weekly, "monthly").column("rain").dropna()
    assert list(monthly) == list(monthly.index.days_in_month)


def test_a_monthly_rate_per_day_is_averaged_into_years():
    rate = pd.Series(2.0, pd.date_range("2000", periods=24, freq="MS"), name="precip (mm/day)")
    assert list(resampled(rate, "annual").column("precip")) == [2, 2]


def test_hours_need_resampling_and_daylight_saving_loses_no_day():
    hours = pd.date_range("2021-01-01", periods=24 * 365, freq="h", tz="Europe/Berlin")
    rain = pd.Series(1.0, hours, name="rain")
    with pytest.raises(InputError, match=r"1 h apart.*--resample"):
        from_pandas(rain, ReadOptions())
    assert list(resampled(rain, "daily").column("rain")) == [24] * 365


@pytest.mark.parametrize(
    ("header", "form", "hours"),
    [
        ("date,time", "2000-01-0{d},{h:02}:00", range(24)),
        ("year,month,day,hour", "2000,1,{d},{h}", range(1, 25)),
        ("date", "2000-01-0{d} {h:02}:00", range(1, 25)),
        ("date", "2000010{d}{h:02}", range(24)),
    ],
)
def test_times_of_day_are_read_however_they_are_written(read, header, form, hours):
    rows = [f"{form.format(d=d, h=h)},{d}" for d in (1, 2, 3) for h in hours]
    [station] = read(f"{header},rain\n" + "\n".join(rows), resample="daily")
    assert list(station.column("rain")) == [24, 48, 72]


def test_a_change_of_logging_interval_weights_no_hour_more_than_another():
    hourly = pd.Series(1.0, pd.date_range("2000-01-01", periods=48, freq="h"))
    quarters = pd.Series(2.0, pd.date_range("2000-01-03", periods=96 * 3, freq="15min"))
    found = resampled(pd.concat([hourly, quarters]), "daily").column("value")
    assert list(found) == [1, 1, 2, 2, 2]
    burst = pd.Series(25.0, pd.date_range("2000-01-01 05:00", periods=4, freq="15min"))
    found = resampled(burst.combine_first(hourly), "daily").column("value")
    assert list(found) == [2, 1]


def test_a_record_cannot_be_made_finer():
    with pytest.raises(InputError, match="is monthly, so it cannot be made daily"):
        resampled(pd.Series(1.0, pd.date_range("2000", periods=24, freq="MS")), "daily")


def test_a_month_may_lack_a_few_days_and_its_total_is_not_biased_low():
    frame = pd.DataFrame({"rain": 2.0, "flow": DAYS.day * 1.0}, DAYS)
    frame.loc["2001-04-01":"2001-04-04"] = np.nan
    frame = frame.drop(pd.date_range("2001-06-01", "2001-06-05"))
    station = resampled(frame, "monthly")
    assert list(station.frame.loc["2001-04-01"]) == [60, 17.5]
    assert station.frame.loc["2001-06-01"].isna().all()
    assert station.frame.count().tolist() == [47, 47]
    assert "15% of its values: 1 month is estimated" in station.summary()
    assert "1 month is too incomplete and left missing (--max-missing)" in station.summary()
    assert resampled(frame, "monthly", max_missing="20%").column("rain")["2001-06-01"] == 60


def test_a_period_still_under_way_is_not_estimated():
    rain = pd.Series(1.0, DAYS, name="rain")
    assert np.isnan(resampled(rain[:-2], "monthly").column("rain").iloc[-1])
    assert np.isnan(resampled(rain, "annual", end="2003-12-20").column("rain").iloc[-1])
    rain.iloc[-2:] = np.nan
    assert resampled(rain, "monthly").column("rain").iloc[-1] == 31


def test_a_day_may_lack_a_few_hours():
    rain = pd.Series(1.0, pd.date_range("2000", periods=24 * 4, freq="h"), name="rain")
    rain.iloc[[30, 31, 32, 50, 51, 52, 53]] = np.nan
    station = resampled(rain, "daily")
    np.testing.assert_array_equal(station.column("rain"), [24, 24, np.nan, 24])
    assert "1 day is estimated" in station.summary()


@pytest.mark.parametrize("step", ["D", "MS"])
def test_a_year_that_lacks_its_wet_month_takes_it_from_earlier_years_only(step):
    rain = pd.Series(np.where(DAYS.month == 7, DAYS.year - 1990.0, 0), DAYS, name="rain")
    rain = rain.resample(step).sum()
    rain["2002-07"] = np.nan
    assert list(resampled(rain, "annual").column("rain")) == [310, 341, 325.5, 403]
    rain["2000-07"] = np.nan
    found = resampled(rain, "annual").column("rain")
    np.testing.assert_array_equal(found, [np.nan, 341, 341, 403])


@pytest.mark.parametrize(
    ("options", "rule", "shift"),
    [
        ({"first_month": 10}, "YS-OCT", 1),
        ({"first_month": "Oct", "water_year": "start"}, "YS-OCT", 0),
        ({"first_month": 4}, "YS-APR", 0),
        ({"first_month": 4, "water_year": "end"}, "YS-APR", 1),
    ],
)
def test_water_years_begin_in_the_month_that_is_given(options, rule, shift):
    frame = random_frame(DAYS, ["rain", "flow"])
    expected = frame.resample(rule).agg({"rain": "sum", "flow": "mean"})[1:-1]
    found = resampled(frame, "annual", **options).frame.dropna()
    assert list(found.index) == [pd.Timestamp(y + shift, 1, 1) for y in expected.index.year]
    np.testing.assert_allclose(found, expected)


def composites(days):
    starts = [pd.date_range(f"{y}-01-01", f"{y}-12-31", freq=f"{days}D") for y in range(2000, 2004)]
    return starts[0].append(starts[1:])


def test_a_month_is_the_mean_of_the_16_day_steps_dated_in_it_unless_one_is_missing():
    ndvi = random_frame(composites(16), ["ndvi"]).ndvi
    expected = ndvi.resample("MS").mean()
    np.testing.assert_allclose(resampled(ndvi, "monthly").column("ndvi"), expected)
    found = resampled(ndvi.drop(pd.Timestamp("2001-03-22")), "monthly").column("ndvi")
    assert list(found.index[found.isna()]) == [pd.Timestamp("2001-03")]


def test_totals_of_8_days_are_shared_among_the_months_that_they_straddle():
    dates = composites(8)
    lengths = np.diff(dates.append(pd.DatetimeIndex(["2004"]))) / np.timedelta64(1, "D")
    found = resampled(pd.Series(lengths, dates, name="et"), "monthly").column("et")
    assert list(found) == list(DAYS.to_series().resample("MS").size())


def test_a_month_needs_all_three_ten_day_totals():
    rain = pd.Series(5.0, DAYS[DAYS.day.isin([1, 11, 21])], name="rain")
    found = resampled(rain.drop(pd.Timestamp("2001-02-01")), "monthly").column("rain")
    assert list(found.index[found != 15]) == [pd.Timestamp("2001-02")]


def test_variables_read_at_different_hours_have_one_value_a_day():
    hours = pd.date_range("2000", periods=20, freq="12h")
    frame = pd.DataFrame({"rain": [np.nan, 3] * 10, "tmax": [20, np.nan] * 10}, hours)
    [station] = from_pandas(frame, ReadOptions())
    assert station.frame.to_numpy().tolist() == [[3, 20]] * 10
    frame["humidity"] = [60, 80] * 10
    assert resampled(frame, "daily").frame.to_numpy().tolist() == [[3, 20, 70]] * 10
