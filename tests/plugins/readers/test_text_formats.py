"""Made-up values in the formats of agencies."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from hydroarena import InputError
from hydroarena.weather.balance import IndexOptions, weather_of
from hydroarena.weather.columns import in_index_units

NAN = np.nan


def site(number, series, cells):
    rows = "".join(f"USGS\t{number}\t2001-01-0{d}\t{c}\tA\n" for d, c in enumerate(cells, 1))
    return (
        f"#   {series}   00060   00003   Discharge, cubic feet per second (Mean)\n"
        f"agency_cd\tsite_no\tdatetime\t{series}_00060_00003\t{series}_00060_00003_cd\n"
        f"5s\t15s\t20d\t14n\t10s\n{rows}"
    )


def dly(element, values):
    return (
        f"XX000000001200102{element}"
        + "".join(f"{v:5}  6" for v in values + [-9999] * (31 - len(values)))
        + "\n"
    )


RDB = site("0100", 11, [5, "Ice", 7]) + site("0200", 22, [1, 2, 3])
DLY = dly("TMIN", [-15, -9999, 203]) + dly("SNOW", [10] * 28) + dly("PRCP", [5] * 28)
KNMI = """\
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 999         5.500       52.250      1.90        Polder
# TN : Minimum temperature (in 0.1 degrees Celsius)
# RH : Amount (in 0.1 mm) (-1 for <0.05 mm)
# UG : Humidity (in percents)
# STN,YYYYMMDD,   TN,   RH,   UG
  999,20010101,   -1,   -1,   80
  999,20010102,     ,   25,   90
"""
POWER = """\
-BEGIN HEADER-
Location: Latitude  -12.5   Longitude 30.0
The value for missing source data: -999
T2M     Temperature (C)
-END HEADER-
"""
SWAT = (
    "Station  mill,weir,\nLati    41.3 41.5\nLong   -93.6-93.9\nElev     287  305\n"
    "2000365001.5100.0\n2000366-99.0000.2\n2001001003.0000.0\n"
)
DIVISION = "0101011990" + "   1.50" * 11 + "  -9.99   \n"
POWER_DAILY = POWER + "YEAR,DOY,T2M\n2000,365,1.5\n2000,366,-999\n2001,1,3.5\n"
POWER_MONTHLY = (
    POWER
    + "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
    + "T2M,2000,1,2,3,4,5,6,7,8,9,10,11,12,6.5\nPS,2000"
    + ",99.5" * 13
)


def test_usgs_sites_share_a_column_that_still_answers_to_its_full_name(read):
    first, second = read(RDB)
    assert (first.name, second.name, second.columns) == ("0100", "0200", ["00060_00003"])
    np.testing.assert_array_equal(first.column("11_00060_00003"), [5, NAN, 7])
    assert first.units == {"00060_00003": "cubic feet per second"}


def test_usgs_monthly_statistics_are_monthly(read):
    [station] = read(
        "agency_cd\tsite_no\tparameter_cd\tts_id\tyear_nu\tmonth_nu\tmean_va\n5s\t15s\t5s\t3n\t4s\t2s\t12n\n"
        "USGS\t01\t00060\t9\t1999\t12\t4.5\nUSGS\t01\t00060\t9\t2000\t1\t5.5\n"
    )
    assert (station.season_length, list(station.column("mean_va"))) == (12, [4.5, 5.5])


def test_ghcn_divides_only_the_elements_that_are_in_tenths(read):
    [station] = read(DLY)
    np.testing.assert_array_equal(station.column("tmin")[:3], [-1.5, NAN, 20.3])
    assert "divided by 10 in PRCP, TMIN" in station.summary()
    [monthly] = read(DLY, resample="monthly")
    assert (monthly.column("snow").item(), monthly.column("prcp").item()) == (280, 14)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_knmi_follows_its_legend(read, encoding):
    [station] = read(KNMI, encoding)
    np.testing.assert_array_equal(station.frame, [[-0.1, 0, 80], [NAN, 2.5, 90]])
    assert (station.latitude, station.units) == (52.25, {"TN": "°C", "RH": "mm"})


def test_the_general_reader_can_be_forced(read):
    [station] = read(KNMI, reader="table", stated_scale="ignore")
    assert list(station.column("RH")) == [-1, 25]


def test_nasa_power_gives_days_or_months_without_the_annual_column(read):
    [daily], [monthly] = read(POWER_DAILY), read(POWER_MONTHLY)
    np.testing.assert_array_equal(daily.column("T2M")["2000-12-30":], [1.5, NAN, 3.5])
    assert list(monthly.column("T2M")) == list(range(1, 13))
    assert (monthly.columns, monthly.latitude) == (["T2M", "PS"], -12.5)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (RDB.replace("Ice", "5x"), 5),
        (gzip.compress(RDB.replace("Ice", "5x").encode()), 5),
        (SWAT.replace("-99.0", "-99."), 6),
        (DIVISION + "0101011991   1.00\n", 2),
        (DLY[:-100], 3),
        (KNMI.replace("20010102", "20011302"), 8),
        (POWER_DAILY.replace("2001,1,", "2001,366,"), 9),
    ],
    ids=["usgs", "gzipped", "swat", "nclimdiv", "ghcn", "knmi", "power"],
)
def test_a_fault_is_refused_with_its_line(read, text, line):
    with pytest.raises(InputError, match=f"file.txt, line {line}: "):
        read(text)


def test_a_lone_usgs_site_keeps_the_files_name_for_its_column(read):
    [station] = read(site("0100", 11, ["Nd", 4, "ZFl", "Dry", 6]))
    assert station.columns == ["11_00060_00003"]
    np.testing.assert_array_equal(station.column("00060_00003"), [4, 0, NAN, 6])
    assert '"Nd" is missing' in station.summary()


def zipped(text, compression):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", compression) as archive:
        archive.writestr("data/inner.txt", text)
    return content.getvalue()


@pytest.mark.parametrize("text", [RDB, DLY, KNMI, POWER_DAILY, SWAT], ids=range(5))
def test_every_reader_works_inside_an_archive(read, text):
    plain = read(text)[0]
    stored, deflated = zipped(text, zipfile.ZIP_STORED), zipped(text, zipfile.ZIP_DEFLATED)
    for content in (gzip.compress(text.encode()), stored, gzip.compress(deflated)):
        packed = read(content)[0]
        assert packed.frame.equals(plain.frame) and packed.notes == plain.notes


def test_swat_fields_touch_and_each_gauge_is_a_column(read):
    [station] = read(SWAT)
    assert (station.columns, str(station.frame.index[0].date())) == (["mill", "weir"], "2000-12-30")
    np.testing.assert_array_equal(station.frame, [[1.5, 100], [NAN, 0.2], [3, 0]])


def test_swat_temperatures_come_in_pairs(read):
    head = "Station  mill,\nLati         41.3\nLong        -93.6\nElev          287\n"
    [station] = read(head + "2000001010.5-01.5\n2000002-02.0-12.5\n")
    assert station.frame.to_dict("list") == {"tmax": [10.5, -2], "tmin": [-1.5, -12.5]}
    assert station.latitude == 41.3


def test_nclimdiv_gives_a_station_for_each_division_or_county(read):
    cold = "01001021990" + "  -9.99" * 11 + " -99.90\n"
    division, county = read(DIVISION + cold)
    assert (division.name, county.name) == ("0101", "01001")
    assert list(division.column("precipitation")) == [1.5] * 11
    assert (list(county.column("tmean")), county.units) == ([-9.99] * 11, {"tmean": "°F"})


def test_knmis_rh_is_rain_and_never_humidity(read):
    legend = "# RH : Amount (in 0.1 mm)\n# STN,YYYYMMDD,RH,TN,TX,FG,SQ,UG\n"
    text = legend + "".join(f"9,200102{day:02},10,1,9,3,4,80\n" for day in range(1, 29))
    options = IndexOptions(pet_method="penman-monteith", wind="FG", latitude=52, elevation=2)
    weather = weather_of(read(text, resample="monthly")[0], options).iloc[0]
    assert (weather.precip, weather.humidity, weather.sunshine) == (28, 80, 4)
    with pytest.raises(InputError, match="no column is named like the relative humidity"):
        weather_of(read(text.replace("UG", "X"), resample="monthly")[0], options)


def test_nasa_powers_monthly_extremes_are_not_taken_for_means(read):
    values = {"PRECTOTCORR": 1, "T2M_MAX": 30, "T2M_MAX_AVG": 20, "T2M_MIN": 0, "T2M_MIN_AVG": 10}
    rows = "".join(f"\n{name},2000" + f",{value}" * 13 for name, value in values.items())
    [station] = read(POWER_MONTHLY + rows)
    weather = weather_of(station, IndexOptions(pet_method="hargreaves")).iloc[0]
    assert (weather.tmin, weather.tmax) == (10, 20)
    assert "extreme of each month, not the mean of its days: T2M_MAX" in station.summary()


@pytest.mark.parametrize("options", [{}, {"sum_columns": "TSUN"}])
def test_ghcn_sunshine_is_in_minutes_a_day(read, options):
    [station] = read(dly("TSUN", [330] * 28), resample="monthly", **options)
    assert in_index_units(station, "TSUN", "sunshine")[0].item() == 5.5


def test_a_ghcn_id_may_hold_a_hyphen(read):
    [station] = read("BR00E3-0520" + dly("PRCP", [15] * 28)[11:])
    assert station.column("PRCP").sum() == 42
