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


def test_a_period_that_lacks_a_step_is_missing():
    rain = pd.Series(1.0, pd.date_range("2000-01-02", "2000-05-31"), name="rain")
    rain["2000-03-10"] = np.nan
    found = resampled(rain.drop(pd.Timestamp("2000-04-30")), "monthly").column("rain")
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
