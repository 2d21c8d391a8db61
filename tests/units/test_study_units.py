"""Units in a study: --units, --area, totals and the forecast."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contest import built_in
from hydroarena import InputError, compare
from hydroarena.data.load import from_pandas
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.study.storage.migration import current_task
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.units import Measure, UnitError
from records import basin, daily_weather, in_process, river

QUICK = {"trials": 1, "no_tracking": True, "jobs": 1}
DAYS, WEATHER = basin(12), daily_weather(28)
AREA = 5 * 86.4  # the made-up basin gives 5 m3/s for 1 mm a day
KAF = 1_233_481.83754752  # m3
NUMBERS = ["forecast", "lower", "upper", "median", "normal_low", "normal_high"]
# What 1 m3/s is in each unit; and the m3 in one of each amount.
RATES = {"m3/s": 1, "cumecs": 1, "cfs": 0.3048**-3, "l/s": 1000, "ML/day": 86.4, "mm/day": 0.2}
RATES |= {"mgd": 86_400 / 3785.411784, "m3 s-1": 1, "af/day": 86_400_000 / KAF}
AMOUNTS = {"m3": 1, "ML": 1e3, "GL": 1e6, "hm3": 1e6, "MCM": 1e6, "kaf": KAF, "acre-ft": KAF / 1e3}
AMOUNTS |= {"mm": AREA * 1e3, "in": AREA * 25.4e3}
STEPS = ("6h", "D", "MS")


def plans(data, **options):
    study = Settings.of({"models": "par"} | options)
    return list(Plan(from_pandas(data, study), study, built_in()))


def written(rate, name, unit, step, rates, amounts):
    """A daily rate as a file would hold it in another unit and at another step."""
    days = 1.0
    if step == "MS":
        rate = rate.resample("MS").mean()
        days = rate.index.days_in_month
    elif step == "6h":
        quarters = pd.date_range(rate.index[0], periods=4 * len(rate), freq="6h")
        rate, days = rate.reindex(quarters, method="ffill"), 0.25
    values = rate * rates[unit] if unit in rates else rate * days / amounts[unit]
    return values.rename(f"{name} ({unit})")


def flow_in(unit, step):
    days = {unit: m3 / 86_400 for unit, m3 in AMOUNTS.items()}
    return written(DAYS.flow, "flow", unit, step, RATES, days)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("unit", [*RATES, *AMOUNTS])
def test_a_record_in_any_unit_and_step_has_the_same_flows_and_totals(unit, step):
    options = {"resample": "monthly", "area": AREA}
    (total,) = plans(flow_in(unit, step), units="hm3", total=3, **options)
    volumes = DAYS.flow.resample("MS").sum() * 0.0864
    np.testing.assert_allclose(total.task.history.values, volumes.rolling(3).sum())
    assert total.task.label == "flow-total-3 (hm3)"
    (mean,) = plans(flow_in(unit, step), units="m3/s", **options)
    np.testing.assert_allclose(mean.task.history.values, DAYS.flow.resample("MS").mean())


@pytest.fixture(scope="module")
def outlook(tmp_path_factory):
    def outlook(unit, step, **options):
        options |= {"resample": "monthly", "area": AREA, "horizon": 2, "models": "par", **QUICK}
        results = compare(flow_in(unit, step), out=tmp_path_factory.mktemp("study"), **options)
        return results.forecast(model="par")[NUMBERS]

    return outlook


@pytest.fixture(scope="module")
def in_cumecs(outlook):
    return outlook("m3/s", "D", units="m3/s"), outlook("m3/s", "D", units="kaf", total=3)


@pytest.mark.slow
@settings(max_examples=8)
@given(unit=st.sampled_from([*AMOUNTS, *RATES]), step=st.sampled_from(STEPS))
def test_a_record_in_any_unit_and_step_has_the_same_forecasts(outlook, in_cumecs, unit, step):
    np.testing.assert_allclose(outlook(unit, step, units="m3/s"), in_cumecs[0], 1e-6)
    np.testing.assert_allclose(outlook(unit, step, units="kaf", total=3), in_cumecs[1], 1e-6)


RAIN_RATES = {"mm/day": 1, "mm/h": 1 / 24, "kg m-2 s-1": 1 / 86_400, "in/day": 1 / 25.4}
RAIN_AMOUNTS = {"mm": 1, "cm": 10, "m": 1000, "inches": 25.4, "kg/m2": 1, "0.1 mm": 0.1}
WARMTH = {"°C": (1, 0), "K": (1, 273.15), "deg F": (1.8, 32)}


def spei(rain_unit, heat_unit, step):
    days = WEATHER
    rain = written(days.precip, "precip", rain_unit, step, RAIN_RATES, RAIN_AMOUNTS)
    factor, zero = WARMTH[heat_unit]
    heat = written(days.tmean, "tmean", heat_unit, step, {heat_unit: factor}, {}) + zero
    options = {"index": "spei", "scales": 3, "latitude": 45, "resample": "monthly"}
    return plans(pd.concat([rain, heat], axis=1), **options)[0].task.history.values


@pytest.fixture(scope="module")
def in_mm():
    return spei("mm", "°C", "D")


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("n", "unit"), list(enumerate([*RAIN_RATES, *RAIN_AMOUNTS])))
def test_weather_in_any_unit_and_step_has_the_same_index(in_mm, n, unit, step):
    np.testing.assert_allclose(spei(unit, list(WARMTH)[n % 3], step), in_mm, atol=1e-7)


@pytest.mark.parametrize(
    ("unit", "step", "asked"),
    [("mm/day", "D", None), ("cfs", "D", "kaf"), ("ML", "MS", None), ("m3/s", "MS", "kaf/month")],
)
def test_a_runoff_model_with_an_area_fits_alike_in_any_unit(unit, step, asked):
    def runoff(unit, asked):
        weather = DAYS[["precip", "pet"]]
        data = weather.resample(step).sum().join(flow_in(unit, step))
        options = {"inputs": "precip,pet", "area": AREA, "resample": "monthly", "units": asked}
        (plan,) = plans(data, **options)
        history, model = plan.task.training, built_in().models["gr2m"]()
        assert history.basin.flow_per_mm is not None
        model.fit(history)
        days = history.dates_ahead(np.array([len(history) - 1]), 1)[0]
        days = pd.DatetimeIndex(days).days_in_month.to_numpy()
        return plan.source.measure.convert(model.predict(history, 1), "m3/s", days, AREA)

    np.testing.assert_allclose(runoff(unit, asked), runoff("m3/s", None), 0.01)


def test_units_states_the_flows_unit_for_the_area_too():
    options = {"target": "flow", "inputs": "precip,pet", "resample": "monthly", "area": AREA}
    (plan,) = plans(DAYS.assign(flow=DAYS.flow / 5), units="mm/day", **options)
    assert plan.task.history.basin.flow_per_mm == pytest.approx(1)
    np.testing.assert_allclose(plan.task.history.values, DAYS.flow.resample("MS").mean() / 5)


def test_a_total_of_daily_volumes_adds_up_the_days():
    inflow = (100 + DAYS.flow / 1000).rename("inflow (ML)")
    (plan,) = plans(inflow, resample="monthly", total=3)
    assert plan.task.history.values[2] == pytest.approx(9000, 0.001) and plan.task.unit == "ML"


def test_a_target_is_named_by_the_unit_that_it_has():
    (plan,) = plans(flow_in("mm/day", "D"), resample="monthly")
    assert (plan.task.target, plan.task.label, plan.task.unit) == ("flow (mm)", "flow (mm)", "mm")


@pytest.mark.parametrize(
    ("name", "unit", "cause"),
    [
        ("flow (m3/s)", "mm", "needs the basin's --area"),
        ("flow (m3/s)", "°C", "different things"),
        ("flow (m3/s)", "buckets", '"buckets" is not a known unit'),
        ("flow (buckets)", "kaf", "If the values are in kaf already"),
        ("storage (hm3)", "m3/s", "not totals"),
    ],
)
def test_a_conversion_that_cannot_be_made_is_refused(name, unit, cause):
    with pytest.raises(InputError, match=cause):
        plans(river().rename(name), units=unit)


def test_each_station_takes_its_area_from_the_list_of_stations(tmp_path):
    (tmp_path / "list.csv").write_text("station,drainage area (mi2)\na,166.8\nb,333.6\nc,\n")
    parts = [
        DAYS.assign(station=s, flow=DAYS.flow * n) for s, n in zip("abc", (1, 2, 1), strict=True)
    ]
    options = {"target": "flow", "inputs": "precip,pet", "resample": "monthly"}
    tasks = plans(pd.concat(parts), stations=tmp_path / "list.csv", **options)
    a, b, c = (plan.task.history.basin.flow_per_mm for plan in tasks)
    assert (a, b) == pytest.approx((5, 10), 0.001) and c is None
    with pytest.raises(InputError, match="--stations"):
        plans(pd.concat(parts), area=AREA, **options)


def test_rain_a_rounding_below_zero_drives_a_runoff_model():
    days = DAYS.assign(precip=DAYS.precip.mask(DAYS.precip == 0, -1e-9))
    (plan,) = plans(days, target="flow", inputs="precip,pet", models="gr4j")
    np.testing.assert_array_equal(plan.task.history.basin.weather.precip, DAYS.precip)


def forecast(folder, *options):
    done = in_process("forecast", folder, *options)
    return pd.read_csv(io.StringIO(done.stdout)) if done.returncode == 0 else done.stderr


@pytest.mark.parametrize(
    ("name", "options", "unit", "factor", "offset"),
    [
        ("inflow (hm3)", {}, "kaf", 1e6 / KAF, 0),
        ("inflow (hm3)", {"total": 3}, "kaf", 1e6 / KAF, 0),
        ("inflow", {"units": "m3/s"}, "hm3", 0.0864 * np.array([31, 28]), 0),
        ("tmean (°C)", {"mean": 2}, "°F", 1.8, 32),
        ("inflow", {}, "kaf", 1, 0),
    ],
)
def test_a_forecast_is_converted_to_other_units(tmp_path, name, options, unit, factor, offset):
    compare(river().rename(name), models="climatology", horizon=2, out=tmp_path, **QUICK, **options)
    own = forecast(tmp_path)
    asked = forecast(tmp_path, "--units", unit, "--out", tmp_path.with_suffix(".html"))
    expected = own[NUMBERS].mul(factor, axis=0) + offset
    np.testing.assert_allclose(asked[NUMBERS[:4]], expected[NUMBERS[:4]], 1e-6)
    np.testing.assert_allclose(asked[NUMBERS[4:]], expected[NUMBERS[4:]], 0.02)  # leap years
    assert "hm3" not in asked.target[0] and "°C" not in asked.target[0]
    page = tmp_path.with_suffix(".html").read_text()
    assert f"in {unit}" in page
    if "(" in name:  # only the study and its station keep the name
        assert f"Monthly {name}" not in page and f"of {name}" not in page


def test_a_sum_of_monthly_rates_is_not_passed_off_as_a_volume(tmp_path):
    compare(river().rename("flow (m3/s)"), models="climatology", total=3, out=tmp_path, **QUICK)
    assert "Run the study again with --units kaf" in forecast(tmp_path, "--units", "kaf")


@pytest.mark.parametrize(
    "options",
    [
        {"index": "spei", "scales": 3, "resample": "monthly"},
        {"target": "precip", "resample": "annual", "first_month": 10, "units": "in"},
    ],
)
def test_a_study_of_data_in_memory_runs_again_from_its_own_copy(tmp_path, options):
    weather = daily_weather(40)[["precip", "pet"]].add_suffix(" (mm/day)")
    compare(weather, models="climatology", out=tmp_path / "first", **options, **QUICK)
    done = in_process("run", "first/study.toml", "--out", "again", "--no-tracking", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (first,), (again,) = (StoredStudy(tmp_path / name) for name in ("first", "again"))
    np.testing.assert_allclose(again.source.values, first.source.values)


def test_a_folder_of_an_earlier_format_gets_its_measures():
    document = {"column": "flow (mm/day)", "target": "flow (mm/day)", "inputs": ["rain_in", "t"]}
    document |= {"unit": "mm/day", "units": {"t": "K"}, "notes": []}
    document |= {"season_length": 12, "scale": None}
    task = current_task(document, {"resample": "monthly", "area": 5.0})
    assert (Measure(**task["measure"]), task["area"]) == (Measure("mm", "total"), 5)
    assert [Measure(**task["measures"][name]) for name in ("rain_in", "t")] == [
        Measure("in", "total"),
        Measure("K"),
    ]
    for label, unit in {"mm/month": "mm/month", "buckets": "buckets", "kaf": "mm"}.items():
        labelled = current_task(document, {"resample": "monthly", "units": label})
        assert labelled["measure"]["unit"] == unit


@pytest.mark.parametrize(
    ("measure", "unit", "expected"),
    [
        (Measure("m3/s"), "hm3", 0.0864 * (10 * 28 + 20 * 31)),
        (Measure("m3/s"), "mm", 0.2 * (10 * 28 + 20 * 31)),
        (Measure("m3/s"), "l/s", 1000 * (10 * 28 + 20 * 31) / 59),
        (Measure("kaf", "total"), "m3/s", 30 * KAF / 59 / 86_400),
        (Measure("mm/month"), "in", 30 / 25.4),
    ],
)
def test_a_seasons_volume_counts_each_months_days(measure, unit, expected):
    values, days = np.array([[10.0, 20.0]]), np.array([28, 31])
    assert measure.over_steps(values, days, unit, AREA) == pytest.approx([expected])


def test_a_store_has_no_seasonal_volume():
    with pytest.raises(UnitError, match="not totals"):
        Measure("kaf", "last").over_steps(np.ones(2), np.array([28, 31]), "hm3")
