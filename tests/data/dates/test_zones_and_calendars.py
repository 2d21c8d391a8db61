"""Time zones, daylight saving, and the calendars of climate models."""

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError


def table(stamps, values=None):
    values = range(len(stamps)) if values is None else values
    return "date,q\n" + "".join(f"{s},{v}\n" for s, v in zip(stamps, values, strict=True))


def in_utc(dates, zone):
    return dates.tz_localize(zone).tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Africa/Lagos"])
@pytest.mark.parametrize(("step", "count"), [("D", 365), ("MS", 36)])
def test_local_midnights_written_in_utc_keep_their_local_dates(read, zone, step, count):
    dates = pd.date_range("2021", periods=count, freq=step)
    [station] = read(table(in_utc(dates, zone)))
    assert station.column("q").to_dict() == dict(zip(dates, range(count), strict=True))
    assert "local midnights" in station.summary()


def test_stamps_that_may_be_midnights_far_east_give_both_dates_and_the_flag_works(read):
    text = table(in_utc(pd.date_range("2021", periods=40), "Asia/Tokyo"))
    [station] = read(text)
    assert (
        "is 2020-12-31; if that is midnight at the station, the date is 2021-01-01"
        in station.summary()
    )
    for zone, first in {"midnight": 2021, "Asia/Tokyo": 2021, "+09:00": 2021, "UTC": 2020}.items():
        assert read(text, time_zone=zone)[0].column("q").index[0].year == first
    with pytest.raises(InputError, match='no time zone "Mars/Olympus"'):
        read(text, time_zone="Mars/Olympus")


def test_hours_in_utc_make_the_days_of_the_named_zone(read):
    hours = pd.date_range("2021-01-01", periods=72, freq="h")
    [station] = read(
        table(in_utc(hours, "Asia/Tokyo"), hours.day), resample="daily", time_zone="+9"
    )
    assert list(station.column("q")) == [1, 2, 3]


@pytest.mark.parametrize(
    ("zone", "start"), [("America/Denver", "2021-11-01"), ("Europe/Berlin", "2021-10-25")]
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_comes_twice_in_autumn_is_two_readings(read, zone, start, order):
    standard = pd.date_range(start, periods=12 * 24, freq="h")
    offset = pd.Timestamp("2021-01-01", tz=zone).utcoffset()
    clock = (standard - offset).tz_localize("UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")
    values = np.arange(len(clock)) % 37
    [station] = read(table(clock[::order], values[::order]), resample="daily")
    np.testing.assert_allclose(station.column("q"), values.reshape(12, 24).mean(axis=1))


def test_an_hour_that_comes_twice_on_an_ordinary_day_is_still_refused(read):
    clock = list(pd.date_range("2021-07-01", periods=96, freq="h").astype(str))
    [station] = read(table([*clock[:26], *clock[25:]]), resample="daily")
    with pytest.raises(InputError, match="two different values"):
        station.column("q")


MODEL_DAYS = [(y, m, d) for y in (2031, 2032, 2033) for m in range(1, 13) for d in range(1, 31)]
MODEL_RAIN = np.random.default_rng(0).gamma(1, 3, len(MODEL_DAYS)).round(1)
SPELLINGS = {
    "year,month,day": "{0},{1},{2}",
    "date": "{0}-{1:02}-{2:02}",
    "datum": "{2:02}.{1:02}.{0}",
    "year,doy": "{0},{3}",
}


def model_run(header, rain):
    dates = [SPELLINGS[header].format(y, m, d, 30 * (m - 1) + d) for y, m, d in MODEL_DAYS]
    return f"{header},precip,tmean\n" + "".join(
        f"{d},{r},{r}\n" for d, r in zip(dates, rain, strict=True)
    )


@pytest.mark.parametrize("header", SPELLINGS)
@pytest.mark.parametrize("dry_ends", [False, True])
def test_a_360_day_calendar_keeps_its_means_and_scales_its_totals(read, header, dry_ends):
    rain = MODEL_RAIN * [not (dry_ends and m == 2 and d > 28) for _, m, d in MODEL_DAYS]
    [station] = read(model_run(header, rain), resample="monthly")
    means, months = rain.reshape(36, 30).mean(axis=1), pd.date_range("2031", periods=36, freq="MS")
    np.testing.assert_allclose(station.column("tmean"), means)
    np.testing.assert_allclose(station.column("precip"), means * months.days_in_month)
    assert "360 days" in station.summary()


def test_the_days_of_a_360_day_calendar_are_given_only_on_request(read):
    with pytest.raises(InputError, match="--resample monthly, or --calendar 360-day"):
        read(model_run("date", MODEL_RAIN))
    days = read(model_run("date", MODEL_RAIN), calendar="360-day")[0].column("precip")
    assert days.count() == 365 + 366 + 365
    np.testing.assert_array_equal(days["2031-04"], MODEL_RAIN[90:120])
