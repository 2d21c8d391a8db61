"""Made-up values in the formats of four agencies."""

import numpy as np
import pytest

from hydroarena import InputError
from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions
from hydroarena_plugins.readers import hydroarena_readers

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
POWER_DAILY = POWER + "YEAR,DOY,T2M\n2000,365,1.5\n2000,366,-999\n2001,1,3.5\n"
POWER_MONTHLY = (
    POWER
    + "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
    + "T2M,2000,1,2,3,4,5,6,7,8,9,10,11,12,6.5\nPS,2000"
    + ",99.5" * 13
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "file.txt").write_text(text, encoding)
        readers = {reader.name: reader for reader in hydroarena_readers()}
        return load([tmp_path / "file.txt"], ReadOptions(**options), readers)

    return read


def test_usgs_sites_keep_their_own_columns_and_ice_is_missing(read):
    first, second = read(RDB)
    assert (first.name, second.name, second.columns) == ("0100", "0200", ["22_00060_00003"])
    np.testing.assert_array_equal(first.column("11_00060_00003"), [5, NAN, 7])
    assert first.units == {"11_00060_00003": "cubic feet per second"}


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
        (DLY[:-100], 3),
        (KNMI.replace("20010102", "20011302"), 8),
        (POWER_DAILY.replace("2001,1,", "2001,366,"), 9),
    ],
    ids=["usgs", "ghcn", "knmi", "power"],
)
def test_a_fault_is_refused_with_its_line(read, text, line):
    with pytest.raises(InputError, match=f"file.txt, line {line}: "):
        read(text)
