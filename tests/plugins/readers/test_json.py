"""Made-up values in the JSON of USGS, NASA POWER and Open-Meteo."""

import json

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError
from hydroarena.data import limits
from hydroarena_plugins.readers import records

NAN = np.nan
DAYS = ["2001-01-01", "2001-01-02", "2001-01-03"]


def series(site, code, statistic, *sensors):
    return {
        "sourceInfo": {
            "siteCode": [{"value": site}],
            "timeZoneInfo": {"defaultTimeZone": {"zoneOffset": "-05:00"}},
            "geoLocation": {"geogLocation": {"latitude": 44.5}},
        },
        "variable": {
            "variableCode": [{"value": code}],
            "unit": {"unitCode": "ft3/s"},
            "options": {"option": [{"name": "Statistic", "optionCode": statistic}]},
            "noDataValue": -999999.0,
        },
        "values": [
            {
                "value": [{"dateTime": t, "value": v, "qualifiers": q} for t, v, *q in entries],
                "method": [{"methodID": number}],
            }
            for number, entries in enumerate(sensors, 7)
        ],
    }


def waterml(*many):
    return json.dumps({"value": {"queryInfo": {}, "timeSeries": many}})


def days(*cells):
    return [(f"{day}T00:00:00.000", *cell.split()) for day, cell in zip(DAYS, cells, strict=True)]


def test_usgs_sites_statistics_and_sensors_stay_apart(read):
    first, second = read(
        waterml(
            series("01", "00060", "00003", days("-999999 P ZFl", "-999999 P Ice", "3.5 A")),
            series("01", "00060", "00001", days("4", "5", "6")),
            series("02", "00060", "00003", days("1", "1", "1"), days("2", "2", "2")),
        )
    )
    np.testing.assert_array_equal(first.frame, [[0, 4], [NAN, 5], [3.5, 6]])
    assert (first.columns, first.latitude) == (["00060_00003", "00060_00001"], 44.5)
    assert second.columns == ["7_00060_00003", "8_00060_00003"]


def test_usgs_hours_are_gathered_into_days_of_standard_time(read):
    hours = pd.date_range("2021-03-13", periods=72, freq="h", tz="Etc/GMT+5")
    entries = [(t.tz_convert("America/New_York").isoformat(), str(t.day)) for t in hours]
    [station] = read(waterml(series("01", "00045", "00000", entries)), resample="daily")
    assert list(station.column("00045")) == [13 * 24, 14 * 24, 15 * 24]


def test_one_page_of_the_usgs_water_data_api_says_that_it_is_not_all(read):
    about = {
        "monitoring_location_id": "USGS-01",
        "parameter_code": "00060",
        "statistic_id": "00003",
    }
    features = [
        {
            "properties": about | {"time": day, "value": value},
            "geometry": {"coordinates": [-72, 44]},
        }
        for day, value in zip(DAYS[::-1], ["3", None, "1"], strict=True)
    ]
    [station] = read(json.dumps({"features": features, "links": [{"rel": "next"}]}))
    np.testing.assert_array_equal(station.column("00060_00003"), [1, NAN, 3])
    assert station.latitude == 44 and "one page" in station.summary()


def power(**parameters):
    feature = {
        "geometry": {"coordinates": [35.5, -3.25, 9]},
        "properties": {"parameter": parameters},
    }
    return json.dumps(
        feature | {"header": {"fill_value": -77}, "parameters": {"T2M": {"units": "C"}}}
    )


def test_nasa_power_leaves_out_month_13_and_gives_the_longitude_first(read):
    [monthly] = read(power(T2M={"200011": 1, "200012": -77, "200013": 9, "200101": 3}))
    np.testing.assert_array_equal(monthly.column("T2M"), [1, NAN, 3])
    assert (monthly.latitude, monthly.season_length, monthly.units) == (-3.25, 12, {"T2M": "C"})
    [daily] = read(power(T2M={"20000112": 1, "20000113": 2}))
    assert list(daily.column("T2M").index.day) == [12, 13]


def meteo(time=DAYS, rain=(1, None, 3), unit="iso8601", latitude=47.25):
    daily = {"time": time, "rain_sum": rain, "sunrise": time}
    place = {"latitude": latitude, "longitude": 9.5, "utc_offset_seconds": 3600}
    return place | {"daily_units": {"time": unit, "rain_sum": "mm"}, "daily": daily}


def test_open_meteo_gives_local_days_for_each_place(read):
    midnights = [int(pd.Timestamp(day, tz="Etc/GMT-1").timestamp()) for day in DAYS]
    for station in read(json.dumps([meteo(), meteo(midnights, unit="unixtime", latitude=40)])):
        np.testing.assert_array_equal(station.column("rain_sum")[DAYS], [1, NAN, 3])
    assert station.name == "40_9.5"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(meteo(rain=[1, 2])), "2 values for 3 times"),
        (json.dumps(meteo())[:-9], "the JSON is damaged"),
        (json.dumps(meteo())[:-1] + ', "x":' + "[" * 200_000, "nested too deeply"),
        (power(T2M={"JAN": 1}), "climatology"),
        (waterml(), "no values"),
        ("// saved by hand\n" + json.dumps(meteo()), "other text stands before the JSON"),
        ('{"flow": [1, 2]}', "no list of dated values"),
    ],
    ids=range(7),
)
def test_json_that_is_no_record_is_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_small_file_cannot_ask_for_a_huge_table(read):
    assert records.MAX_CELLS == limits.MAX_CELLS
    dates = pd.date_range("1990", periods=8000)
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read(power(**{f"P{n}": {f"{date:%Y%m%d}": 1} for n, date in enumerate(dates)}))
