"""Records whose units or steps once gave wrong numbers. All of `cases/` is made up."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from contest import built_in
from hydroarena import InputError, Reader, Reading
from hydroarena.data.load import from_pandas, load
from hydroarena.study.settings import Settings
from hydroarena.units import Measure
from hydroarena.weather.balance import weather_of
from hydroarena.weather.columns import in_index_units
from hydroarena.weather.plausibility import index_warnings
from records import in_process, monthly

CASES = Path(__file__).parent / "cases"
DAYS = pd.date_range("2001-01-01", "2001-03-31")


def command(line, *more):
    """The table that a command prints, and its messages."""
    done = in_process(*line.split(), *more, cwd=CASES)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), index_col=0), done.stderr


def station_of(data, **given):
    settings = Settings.of(given)
    if isinstance(data, str | Path):
        return load([CASES / data], settings, built_in().readers)[0]
    return from_pandas(data, settings)[0]


@pytest.mark.parametrize("flag", ["flow (m3/s)", "flow", "FLOW", "all"])
def test_a_summed_flow_is_a_volume_under_any_of_its_names(flag):
    days = pd.DataFrame({"flow (m3/s)": 10.0}, DAYS)
    station = station_of(days, resample="monthly", sum_columns=flag)
    assert station.column("flow").iloc[0] == pytest.approx(26_784_000)
    assert station.measure("flow") == Measure("m3", "total")


@pytest.mark.parametrize(
    ("name", "january", "unit"),
    [
        ("inflow (ML)", 62, "ML"),
        ("inflow (ML/day)", 2, "ML/day"),
        ("storage (ML)", 2, "ML"),
        ("TP (mg/L)", 2, "mg/L"),
        ("flow (mm/day)", 62, "mm"),
        ("rain_in", 62, "in"),
        ("swe (mm)", 2, "mm"),
        ("stage (m)", 2, "m"),
        ("precip (ERA5)", 62, ""),
        ("Discharge, cubic feet per second", 2, "cubic feet per second"),
    ],
)
def test_the_unit_decides_before_the_name_whether_days_are_summed(name, january, unit):
    station = station_of(pd.DataFrame({name: 2.0}, DAYS), resample="monthly")
    assert (station.column(name).iloc[0], station.measure(name).unit) == (january, unit)


def test_a_volume_that_hardly_changes_is_a_store_unless_it_is_named_like_a_flow():
    smooth, rough = 1000.0 + np.arange(90), 1000.0 + 300 * (np.arange(90) % 2)
    days = pd.DataFrame({"Shasta (af)": smooth, "Keswick (af)": rough, "inflow_af": smooth}, DAYS)
    january = station_of(days, resample="monthly").frame.iloc[0]
    assert january.tolist() == [1015, 31_000 + 15 * 300, 31 * 1015]


def test_units_overrules_an_unknown_unit_only_for_a_column_that_it_names():
    rain = monthly(np.arange(24) * 1.5, name="precip (roof)").to_frame()
    with pytest.raises(InputError, match=r'--units "precip \(roof\)=mm"'):
        in_index_units(station_of(rain), "precip", "precip")
    stated = station_of(rain, units="precip (roof)=in")
    assert in_index_units(stated, "precip", "precip")[0].iloc[2] == pytest.approx(76.2)
    assert station_of(rain, units="in").measure("precip").parsed is None


def test_sums_of_a_rate_are_headed_as_depths_and_read_back_right(tmp_path):
    months, _ = command("read summed_rate.csv --resample monthly")
    assert list(months) == ["precip (mm)", "pet (mm)"]
    months.to_csv(tmp_path / "clean.csv")
    years, _ = command("read --resample annual", tmp_path / "clean.csv")
    assert years.iloc[0, 0] == pytest.approx(842.8)


def test_months_count_by_their_days_in_a_years_mean():
    years, _ = command("read months_to_year.csv --resample annual")
    assert years.iloc[:2, 0].tolist() == pytest.approx([16.416, 21.471], abs=5e-4)


def test_a_logger_that_runs_faster_in_a_flood_is_averaged_by_time():
    days, _ = command("read faster_in_flood.csv --resample daily")
    assert days.flow["2022-06-10"] == pytest.approx(10)
    month, _ = command("read faster_in_flood.csv --resample monthly")
    assert month.flow.item() == pytest.approx(2.267, abs=5e-4)


@pytest.mark.parametrize("hourly_days", [2, 31, 300])
def test_days_and_then_hours_are_resampled_by_time(hourly_days):
    days = pd.date_range("2001-01-01", "2001-12-31")
    truth = pd.DataFrame({"flow": 5.0 + days.day, "rain (mm)": days.day % 3 * 2.4}, days)
    hours = pd.date_range(days[-hourly_days], "2001-12-31 23:00", freq="h")
    logged = truth.reindex(hours, method="ffill") / [1, 24]
    record = pd.concat([truth[:-hourly_days], logged])
    np.testing.assert_allclose(station_of(record, resample="daily").frame, truth)
    months = truth.resample("MS").agg({"flow": "mean", "rain (mm)": "sum"})
    np.testing.assert_allclose(station_of(record, resample="monthly").frame, months)


def test_months_and_then_days_are_resampled_by_time():
    early = monthly(np.arange(24) + 1, "1999-01-01")
    record = pd.concat([early, pd.Series(7.0, pd.date_range("2001", "2001-12-31"), name="flow")])
    flow = station_of(record, resample="monthly").column("flow")
    np.testing.assert_allclose(flow, [*early, *[7] * 12])


def test_hourly_extremes_become_each_days_and_a_month_averages_those():
    for step in ("daily", "monthly"):
        table, _ = command(f"read hourly_extremes.csv --resample {step}")
        assert table.iloc[0].tolist() == pytest.approx([12, 28])


def test_a_buckets_tips_are_added_up():
    months, said = command("read bucket_tips.csv --resample monthly")
    assert months.iloc[:, 0].tolist() == pytest.approx([65.2, 54.0, 47.8])
    assert "an outage counts as dry" in said


@pytest.mark.parametrize("wet_share", [0.4, 1])
def test_a_days_rain_spread_over_its_hours_is_no_running_total(wet_share):
    rng, days = np.random.default_rng(0), pd.date_range("2001", "2001-12-31")
    rain = rng.gamma(0.8, 8, len(days)) * (rng.random(len(days)) < wet_share)
    hours = pd.date_range("2001", periods=24 * len(days), freq="h")
    station = station_of(pd.Series(np.repeat(rain / 24, 24), hours, name="rain"), resample="daily")
    np.testing.assert_allclose(station.column("rain"), rain)


def test_last_columns_take_each_steps_last_value():
    days = pd.DataFrame({"swe (mm)": DAYS.day_of_year * 1.0, "flow": 3.0}, DAYS)
    days.loc["2001-02-27":"2001-02-28", "swe (mm)"] = np.nan
    days.loc["2001-03-15":, "swe (mm)"] = np.nan
    station = station_of(days, resample="monthly", last_columns="swe")
    np.testing.assert_array_equal(station.column("swe"), [31, 57, np.nan])
    assert station.measure("swe") == Measure("mm", "last")
    with pytest.raises(InputError, match="both --sum-columns and --last-columns"):
        station_of(days, resample="monthly", last_columns="swe", sum_columns="swe")


def test_pet_with_the_other_sign_is_refused():
    done = in_process("index", "pet_negative.csv", cwd=CASES)
    assert done.returncode == 2 and "Change its sign" in done.stderr


def test_pet_that_is_too_small_gets_advice_that_works():
    _, said = command("index pet_per_day.csv --scales 3")
    assert "37 mm a year" in said and '"pet (mm/day)"' in said
    table, said = command("index pet_per_day.csv --scales 3 --units pet=mm/day")
    assert table["spei-3"]["2020-08-01"] == pytest.approx(-1.30, abs=0.005)
    assert table.pet.sum() / 35 == pytest.approx(1139, abs=1) and "Warning" not in said


def test_polar_pet_passes():
    pet = monthly([0, 0, 0, 0, 0, 9, 25, 12, 0, 0, 0, 0] * 30, name="pet")
    assert index_warnings(pet.to_frame().assign(precip=15.0)) == []


def test_rain_a_rounding_below_zero_is_zero_and_clearly_negative_rain_is_refused(tmp_path):
    table, said = command("index rounding_below_zero.csv --index spi --scales 3")
    assert table["spi-3"].iloc[-1] == pytest.approx(-0.470, abs=5e-4) and "rounding" in said
    assert "--missing" not in said
    text = (CASES / "rounding_below_zero.csv").read_text()
    (tmp_path / "rain.csv").write_text(text.replace("118.6", "-3"))
    done = in_process("index", "rain.csv", "--index", "spi", cwd=tmp_path)
    assert done.returncode == 2 and "negative" in done.stderr


def test_rain_as_a_flux_is_converted_by_each_months_days():
    table, _ = command("index rain_as_flux.csv --latitude 40 --scales 3")
    assert table["spei-3"].iloc[-1] == pytest.approx(-0.510, abs=5e-4)


@pytest.mark.parametrize(
    ("file", "column", "january"),
    [("era5_monthly.nc", "tp", 2.6214106 * 31), ("power_sum.json", "PRECTOTCORR_SUM", 72.73)],
)
def test_an_agencys_monthly_rain_becomes_the_months_total(file, column, january):
    weather = weather_of(station_of(file), Settings.of({"index": "spi", "precip": column}))
    assert weather.precip.iloc[0] == pytest.approx(january)


def test_cell_methods_decide_what_is_summed():
    station = station_of("cellmethods.nc", resample="monthly")
    assert station.frame.iloc[0].tolist() == pytest.approx([31, 1 / 86_400, 31])


@pytest.mark.parametrize(
    ("code", "legend", "quantity", "expected"),
    [
        ("00045_00006", "Precipitation, total, inches (Sum)", "precip", 31 * 50 * 25.4),
        ("00020_00003", "Temperature, air, degrees Fahrenheit (Mean)", "tmean", 10),
    ],
)
def test_a_usgs_legend_gives_the_unit_among_its_remarks(tmp_path, code, legend, quantity, expected):
    head = f"#   77   {code.replace('_', '   ')}   {legend}\n"
    head += f"agency_cd\tsite_no\tdatetime\t77_{code}\t77_{code}_cd\n5s\t15s\t20d\t14n\t10s\n"
    rows = "".join(f"USGS\t01\t{day:%Y-%m-%d}\t50\tA\n" for day in DAYS)
    (tmp_path / "site.rdb").write_text(head + rows)
    station = station_of(tmp_path / "site.rdb", resample="monthly")
    assert in_index_units(station, code, quantity)[0].iloc[0] == pytest.approx(expected)


def test_wind_in_miles_an_hour_is_converted_and_an_unknown_unit_is_refused():
    wind = pd.DataFrame({"wind (mp/h)": 10.0, "gust (Bft)": 3.0}, monthly([0] * 3).index)
    station = station_of(wind)
    assert in_index_units(station, "wind", "wind")[0].iloc[0] == pytest.approx(4.4704)
    with pytest.raises(InputError, match='"Bft" is not a known unit'):
        in_index_units(station, "gust", "wind")


def test_a_reader_plugins_totals_stay_plain_sums(tmp_path):
    class Gauge(Reader):
        name = "gauge"

        def read(self, path):
            return [Reading(pd.DataFrame({"q": 2.0}, DAYS), units={"q": "m3/s"}, totals=("q",))]

    (tmp_path / "q.bin").write_text("-")
    options = Settings.of({"reader": "gauge", "resample": "monthly"})
    (station,) = load([tmp_path / "q.bin"], options, {"gauge": Gauge})
    assert (station.column("q").iloc[0], station.units["q"]) == (62, "m3/s × steps")
