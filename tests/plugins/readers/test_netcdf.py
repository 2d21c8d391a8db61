"""Made-up series in NetCDF files."""

import gzip

import netCDF4
import numpy as np
import pytest

from hydroarena import InputError

NAN = np.nan
TIME = ("time", [0, 1, 2], {"units": "days since 2001-01-01 12:00"})


@pytest.fixture
def netcdf(tmp_path):
    """The bytes of a file. Each variable is its dimensions, its values and its attributes."""

    def netcdf(form="NETCDF4", about=None, **variables):
        with netCDF4.Dataset(tmp_path / "made.nc", "w", format=form) as data:
            data.setncatts(about or {})
            for name, (dimensions, values, attributes) in ({"time": TIME} | variables).items():
                values = np.asarray(values)
                values = values.astype("i4") if values.dtype == "i8" else values
                for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                    if dimension not in data.dimensions:
                        data.createDimension(dimension, size)
                kind = str if values.dtype.kind == "U" else values.dtype
                variable = data.createVariable(name, kind, dimensions.split())
                variable[...] = values
                variable.setncatts(attributes)
        return (tmp_path / "made.nc").read_bytes()

    return netcdf


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_one_cell_of_packed_numbers_is_unpacked(read, netcdf, form):
    packing = {"scale_factor": 0.5, "add_offset": 10.0, "missing_value": np.int16(-1), "units": "K"}
    cell = ("time lat lon", np.int16([2, -1, 6]).reshape(3, 1, 1), packing)
    content = netcdf(form, lat=("lat", [52.5], {}), lon=("lon", [4.0], {}), t=cell)
    for [station] in (read(content), read(gzip.compress(content))):
        np.testing.assert_array_equal(station.column("t")["2001-01-01":], [11, NAN, 13])
        assert (station.columns, station.latitude, station.units) == (["t"], 52.5, {"t": "K"})


def test_caravans_units_come_from_the_files_attribute(read, netcdf):
    about = {"Units": "streamflow: Observed streamflow [mm/d]\ntotal_precipitation: mm/day"}
    values = ("time", np.float32([0.1, -999.9, 0.3]), {})
    [station] = read(netcdf(about=about, streamflow=values, total_precipitation_sum=values))
    assert station.units == {"streamflow": "mm/d", "total_precipitation_sum": "mm/day"}
    np.testing.assert_array_equal(station.column("streamflow"), [0.1, NAN, 0.3])


NAMES = ("station", ["mill", "weir"], {"cf_role": "timeseries_id"})
LETTERS = ("station length", np.array([list("mill"), list("weir")], "S1"), NAMES[2])
LONG_TIME = ("obs", [0, 1, 2, 0, 1, 2], TIME[2])
STATIONS = {
    "by station and time": {"id": NAMES, "q": ("station time", [[1, 2, 3], [4, 5, 6]], {})},
    "by time and station": {"id": LETTERS, "q": ("time station", [[1, 4], [2, 5], [3, 6]], {})},
    "one after another": {
        "id": NAMES,
        "time": LONG_TIME,
        "size": ("station", [3, 3], {"sample_dimension": "obs"}),
        "q": ("obs", [1, 2, 3, 4, 5, 6], {}),
    },
    "mixed": {
        "id": NAMES,
        "time": LONG_TIME,
        "owner": ("obs", [0, 1, 0, 1, 0, 1], {"instance_dimension": "station"}),
        "q": ("obs", [1, 5, 3, 4, 2, 6], {}),
    },
}


@pytest.mark.parametrize("layout", STATIONS)
def test_stations_keep_their_own_values(read, netcdf, layout):
    stations = read(netcdf(lat=("station", [10.0, 20.0], {}), **STATIONS[layout]))
    assert [(s.name, s.latitude, s.frame.to_dict("list")) for s in stations] == [
        ("mill", 10, {"q": [1, 2, 3]}),
        ("weir", 20, {"q": [4, 5, 6]}),
    ]


def test_a_month_stamped_at_its_end_is_dated_by_its_bounds(read, netcdf):
    time = ("time", [31, 59, 90], {"units": "days since 2001-01-01", "bounds": "edges"})
    edges = ("time two", [[0, 31], [31, 59], [59, 90]], {})
    [station] = read(netcdf(time=time, edges=edges, q=("time", [1, 2, 3], {})))
    assert list(station.column("q").index.month) == [1, 2, 3]


@pytest.mark.parametrize(
    ("counts", "units", "calendar", "dates"),
    [
        ([58, 59, 60], "days", "noleap", ["02-28", "03-01", "03-02"]),
        ([15, 45, 75], "days", "360_day", ["01-01", "02-01", "03-01"]),
        ([0.5, 1.5, 2.5], "months", "standard", ["01-01", "02-01", "03-01"]),
    ],
)
def test_model_calendars_keep_their_dates(read, netcdf, counts, units, calendar, dates):
    time = ("time", counts, {"units": f"{units} since 2000-01-01", "calendar": calendar})
    [station] = read(netcdf(time=time, q=("time", [1, 2, 3], {})))
    assert list(station.column("q").dropna().index.strftime("%m-%d")) == dates


def test_a_rate_per_second_is_averaged_and_one_per_day_summed(read, netcdf):
    time = ("time", np.arange(31), TIME[2])
    flux, depth = (("time", np.ones(31), {"units": u}) for u in ("kg m-2 s-1", "mm day-1"))
    [station] = read(netcdf(time=time, pr=flux, rain=depth), resample="monthly")
    assert station.frame.to_dict("list") == {"pr": [1], "rain": [31]}


def test_a_grid_is_refused_with_what_to_extract(read, netcdf):
    axes = {"lat": ("lat", [1.0, 2.0], {}), "lon": ("lon", [3.0, 4.0], {})}
    with pytest.raises(InputError, match=r"rain has 2 lat by 2 lon.*Extract one point"):
        read(netcdf(rain=("time lat lon", np.ones((3, 2, 2)), {}), **axes))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_that_is_cut_short_is_refused_and_not_filled_with_zeros(read, netcdf, form):
    content = netcdf(form, time=("time", np.arange(900), TIME[2]), q=("time", np.ones(900), {}))
    with pytest.raises(InputError, match="cut short"):
        read(content[:-800])


@pytest.mark.parametrize(("times", "stations"), [(10**9, 1), (10, 10**8)])
def test_a_small_file_cannot_declare_a_huge_series(read, tmp_path, times, stations):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as data:
        data.createDimension("time", times), data.createDimension("station", stations)
        data.createVariable("time", "f8", ["time"]).units = "days since 2001-01-01"
        data.createVariable("station", "i4", ["station"])
        data.createVariable("q", "f8", ["time", "station"])
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read((tmp_path / "huge.nc").read_bytes())


@pytest.mark.parametrize("offset", ["+01:00", "+0530", "-6:00", "UTC+10"])
def test_an_offset_in_the_times_units_leaves_the_dates_local(read, netcdf, offset):
    time = ("time", [0, 31, 60], {"units": f"days since 2000-01-01 00:00:00 {offset}"})
    [station] = read(netcdf(time=time, q=("time", [1, 2, 3], {})))
    assert list(station.column("q").index.strftime("%Y-%m")) == ["2000-01", "2000-02", "2000-03"]


def test_hours_stored_as_rounded_days_are_whole_and_follow_the_time_zone(read, netcdf):
    time = ("time", (np.arange(96) / 24).round(6), {"units": "days since 2000-01-01"})
    content = netcdf(time=time, q=("time", np.arange(96), {}))
    assert list(read(content, resample="daily")[0].column("q")) == [11.5, 35.5, 59.5, 83.5]
    [west] = read(content, resample="daily", time_zone="-07:00")
    assert west.column("q")["2000-01-01"] == 18.5


def test_a_stamp_in_the_last_second_of_a_day_keeps_its_day(read, netcdf):
    time = ("time", np.arange(3) + 86_399 / 86_400, {"units": "days since 2000-01-01"})
    [station] = read(netcdf(time=time, q=("time", [1, 2, 3], {})))
    assert station.column("q")["2000-01-01"] == 1


def test_a_climate_models_360_days_keep_their_monthly_means(read, netcdf):
    time = ("time", np.arange(720) + 0.5, {"units": "days since 2031-01-01", "calendar": "360_day"})
    values = np.random.default_rng(0).normal(10, 3, 720)
    [station] = read(netcdf(time=time, tas=("time", values, {})), resample="monthly")
    np.testing.assert_allclose(station.column("tas"), values.reshape(24, 30).mean(axis=1))
