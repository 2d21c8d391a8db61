"""--predictors and --delay: what a model is shown on each date."""

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError
from hydroarena.data.load import load
from hydroarena.sdk.registry import load_registry
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from records import basin, in_process, river
from seasons import snow_river

FLOW = river(360)


def planned(folder, files, data="flow.csv", **settings):
    """Write the files, and return the plan. A name that starts with + is a predictor."""
    for name, table in ({"flow.csv": FLOW} | files).items():
        table.to_csv(folder / name.lstrip("+"))
    given = {"predictors": [folder / name[1:] for name in files if name[0] == "+"]} | settings
    asked = Settings.of(
        {"data": [folder / name for name in data.split()], "models": "par", **given}
    )
    return Plan(load(asked.data, asked, {}), asked, load_registry())


def inputs(folder, files, **settings):
    (task,) = planned(folder, files, **settings)
    return task.task.history.inputs


def random(start, end, freq, name="x"):
    dates = pd.date_range(start, end, freq=freq, name="date")
    return pd.Series(np.random.default_rng(0).gamma(2, 3, len(dates)).round(3), dates, name=name)


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_a_value_belongs_to_the_month_of_its_date(tmp_path, freq):
    index = random("1965-01", "2010-12", freq)
    found = inputs(tmp_path, {"+oni.csv": index})
    assert list(found.index) == list(FLOW.index)
    assert found["x"].to_numpy() == pytest.approx(index["1970":"1999"].to_numpy())


def test_a_table_of_years_by_months_is_read_like_any_record(tmp_path):
    index = random("1965-01", "2010-12", "MS")
    wide = pd.DataFrame(index.to_numpy().reshape(-1, 12), pd.Index(range(1965, 2011), name="year"))
    wide.columns = pd.date_range("2000", periods=12, freq="MS").strftime("%b")
    found = inputs(tmp_path, {"+oni.csv": wide})
    assert found.iloc[:, 0].to_numpy() == pytest.approx(index["1970":"1999"].to_numpy())


def test_days_give_a_mean_a_total_or_the_last_value(tmp_path):
    day = random("1970-01-01", "1999-12-31", "D")
    days = pd.DataFrame({"swe_a": day, "swe_b": day, "precip": day, "tmean": day})
    found, months = inputs(tmp_path, {"+days.csv": days}, last_columns="swe*"), day.resample("MS")
    for name, expected in {"swe_b": "last", "precip": "sum", "tmean": "mean"}.items():
        assert found[name].to_numpy() == pytest.approx(months.agg(expected).to_numpy())


def test_a_longer_step_is_known_only_once_it_has_ended(tmp_path):
    index = random("1965", "2010", "YS")
    found = inputs(tmp_path, {"+annual.csv": index})["x"]
    assert list(found["1980-11":"1981-01"]) == pytest.approx(list(index[["1979", "1980", "1980"]]))
    index, days = random("1989", "1999", "MS"), basin()["flow"]
    found = inputs(tmp_path, {"+oni.csv": index, "days.csv": days}, data="days.csv")["x"]
    assert list(found["1992-02-28":"1992-03-01"]) == pytest.approx(
        list(index[["1992-01", "1992-02", "1992-02"]])
    )
    assert found.notna().all()


def test_a_gregorian_month_waits_for_the_solar_hijri_month_after_it(tmp_path):
    years, months = np.divmod(np.arange(360), 12)
    hijri = pd.DataFrame({"year": 1350 + years, "month": months + 1, "flow": FLOW.to_numpy()})
    index = random("1965-01", "2010-12", "MS")
    found = inputs(tmp_path, {"+oni.csv": index, "h.csv": hijri.set_index("year")}, data="h.csv")
    # Farvardin is dated April, and ends on the 20th.
    assert found.loc["1980-04-01", "x"] == pytest.approx(index["1980-03-01"])


def test_a_late_predictor_stands_where_it_becomes_known(tmp_path):
    index = random("1965-01", "2010-12", "MS")
    found = inputs(tmp_path, {"+oni.csv": index.to_frame().assign(y=index)}, delay="x=2")
    assert found["x"].to_numpy() == pytest.approx(index["1969-11":"1999-10"].to_numpy())
    assert found["y"].to_numpy() == pytest.approx(index["1970":"1999"].to_numpy())


def test_a_late_input_reaches_no_model_through_its_days_or_the_basin(tmp_path):
    days = basin(10)
    settings = {
        "target": "flow",
        "inputs": "precip,pet",
        "resample": "monthly",
        "delay": "precip=1",
    }
    (task,) = planned(tmp_path, {"days.csv": days}, data="days.csv", **settings)
    history, rain = task.task.history, days["precip"].resample("MS").sum()
    assert history.inputs["precip"].to_numpy()[1:] == pytest.approx(rain.to_numpy()[:-1])
    assert list(history.days) == ["flow", "pet"] and history.basin is None


def test_each_station_gets_the_file_that_is_named_after_it_and_all_get_the_rest(tmp_path):
    index = random("1970-01", "1999-12", "MS")
    files = {f"{name}_flow.csv": FLOW for name in ("green", "green_fork")}
    for number, name in enumerate(("green", "green_fork", "boise")):
        files[f"+{name}_snow.csv"] = (index + number).rename("swe")
    plan = planned(tmp_path, files | {"+oni.csv": index}, data="green_flow.csv green_fork_flow.csv")
    for number, task in enumerate(plan):
        found = task.task.history.inputs
        assert list(found) == ["swe", "x"] and (found["swe"] - found["x"]).round(6).eq(number).all()
    assert any("not in this study: boise_snow.csv" in note for note in plan.notes)


def test_columns_of_one_name_are_told_apart_by_their_files(tmp_path):
    index = random("1970-01", "1999-12", "MS", "value")
    assert list(inputs(tmp_path, {"+oni.csv": index, "+pdo.csv": index})) == [
        "oni: value",
        "pdo: value",
    ]


@pytest.mark.parametrize(
    ("start", "settings", "message"),
    [
        ("2005", {}, "no value on any date of its record"),
        ("1970", {"delay": "y=1"}, 'no column "y"'),
        ("1970", {"delay": "flow=1"}, '"flow" is neither'),
        ("1970", {"delay": "x=-1"}, "a whole number of steps"),
        ("1970", {"last_columns": "swe"}, 'no column "swe"'),
    ],
)
def test_a_mistake_is_named(tmp_path, start, settings, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, {"+oni.csv": random(start, "2010-12", "MS")}, **settings)


def test_a_predictor_improves_a_study_of_single_steps_and_its_forecast(tmp_path):
    FLOW[:-1].to_csv(tmp_path / "flow.csv")
    late = random("1999-01", "1999-12", "MS", "late")
    noise = np.random.default_rng(0).lognormal(0, 0.1, len(FLOW))
    (FLOW.shift(-1) * noise).rename("next").to_frame().join(late).to_csv(tmp_path / "x.csv")
    flags = ["--models", "orelm", "--trials", "2", "--jobs", "1", "--no-tracking", "--out", "study"]
    done = in_process("run", "flow.csv", "--predictors", "x.csv", *flags, cwd=tmp_path)
    assert "no value before the test period are left out: late" in done.stderr
    board = pd.read_csv(tmp_path / "study" / "leaderboard.csv").set_index("model")
    assert board.loc["orelm", "skill"] > 0.4
    in_process("forecast", "study", "--model", "orelm", "--out", "next.csv", cwd=tmp_path)
    forecast = pd.read_csv(tmp_path / "next.csv")["forecast"].iloc[0]
    assert forecast == pytest.approx(FLOW.iloc[-1] * noise[-2], rel=0.2)


def test_several_stations_get_a_summary_each_with_its_own_snow_and_area(tmp_path):
    for seed, name in enumerate(("alder", "birch", "cedar")):
        flow, snow = snow_river(2005, seed)
        flow[:"2005-02"].to_csv(tmp_path / f"{name}_flow.csv")
        snow.to_csv(tmp_path / f"{name}_snow.csv")
    (tmp_path / "sites.csv").write_text(
        "station,area\nalder_flow,100\nbirch_flow,200\ncedar_flow,50"
    )
    flags = "--season apr-jul --issue-months feb-apr --test 1998-10 --models z-score --units mm"
    flags += " --stations sites.csv --predictors *_snow.csv --jobs 1 --no-tracking --out study"
    done = in_process("run", "*_flow.csv", *flags.split(), cwd=tmp_path)
    assert done.returncode == 0 and "birch_flow" in done.stdout and "mean" in done.stdout
    board = pd.read_csv(tmp_path / "study" / "leaderboard.csv")
    assert (board.query("model == 'z-score' and issue_month == 4")["crpss"] > 0.3).all()
    in_process("forecast", "study", "--out", "o.csv", "--out", "o.html", cwd=tmp_path)
    row, flow = pd.read_csv(tmp_path / "o.csv").iloc[2], flow.iloc[:, 0][:"2004"]
    depths = (flow * flow.index.days_in_month * 86.4 / 50)[flow.index.month.isin([4, 5, 6, 7])]
    assert row["normal_median"] == pytest.approx(depths.groupby(depths.index.year).sum().median())
    page = (tmp_path / "o.html").read_text("utf-8")
    assert f'cedar_flow</th><td class="n">{row["percent_of_median"]:.0f}<' in page
    assert "April–July volumes in mm, issued on 1 March 2005" in page
