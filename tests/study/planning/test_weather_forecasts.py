"""Weather forecasts, from their file to the forecasts of flow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from contest import built_in, contest
from hydroarena import Forecaster, InputError, Results, compare
from hydroarena.data.load import from_pandas
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from records import basin, in_process

DAYS = basin(8)
STUDY = {"target": "flow", "inputs": "precip,tmean,pet", "test": "1997-01-01", "trials": 1}
STUDY |= {"folds": 1, "model": {"gr4j": {"snow": False}}}


def archive(first="1995-01-01", last="1997-12-20", every="D", days=6, members=1):
    """Forecasts that are the truth, with half the rain and two degrees too warm."""
    keys = [pd.date_range(first, last, freq=every), range(members), range(days)]
    table = pd.MultiIndex.from_product(keys, names=["issued", "member", "lead"]).to_frame(False)
    table["date"] = table.issued + pd.to_timedelta(table.pop("lead"), "D")
    truth = DAYS.reindex(table.date).reset_index(drop=True)
    return table.assign(precip=truth.precip / 2, tmean=truth.tmean + 2).dropna()


def planned(folder, table, data=DAYS, **given):
    table.to_csv(folder / "weather.csv", index=False)
    return planned_from(folder / "weather.csv", data, **given)


def planned_from(path, data=DAYS, **given):
    settings = Settings.of(STUDY | {"models": "persistence", "weather_forecasts": path} | given)
    (plan,) = Plan(from_pandas(data, settings), settings, built_in())
    return plan


def values_of(plan):
    return plan.task.history.side("weather_forecasts").values


def run(folder, table, *classes, models=(), **given):
    table.to_csv(folder / "weather.csv", index=False)
    given = STUDY | {"horizon": 4, "weather_forecasts": folder / "weather.csv"} | given
    return contest(DAYS, *classes, models=models, **given)


def test_the_bias_is_learnt_and_a_forecast_without_skill_gets_no_weight(tmp_path):
    table = archive("1990-01-01")
    noise = (table.date - table.issued).dt.days >= 3
    table.loc[noise, "precip"] = np.random.default_rng(0).permutation(table.precip[noise])
    past = planned(tmp_path, table).task.training
    correction = past.side("weather_forecasts").correction(past.inputs)
    np.testing.assert_allclose(correction.biases[:, :3].mean(axis=(0, 1)), [2, -2], rtol=0.03)
    np.testing.assert_allclose(correction.shares[:3], 1, atol=0.02)
    assert correction.shares[3:, 0].max() < 0.1 and correction.shares[4, 1] > 0.95


@pytest.mark.parametrize(("delay", "first"), [("0h", 0), ("12h", 1), ("-12h", 0)])
def test_an_origin_has_the_issues_made_by_the_start_of_its_first_step(tmp_path, delay, first):
    table = archive("1997-03-10", "1997-03-10")
    history = planned(
        tmp_path, table.assign(issued=table.issued + pd.Timedelta(delay))
    ).task.history
    origin = DAYS.index.get_loc("1997-03-09") + first
    assert not len(history.until(origin - 1).side("weather_forecasts"))
    seen = history.until(origin).side("weather_forecasts").values
    np.testing.assert_allclose(seen[0, 0, :, 1], table.tmean[first:], rtol=1e-6)


def test_an_issue_that_starts_the_next_day_is_not_known_on_the_morning_of_its_own(tmp_path):
    table = archive("1997-03-10", "1997-03-12").query("date > issued")
    history = planned(tmp_path, table).task.history.until(DAYS.index.get_loc("1997-03-10"))
    assert history.side("weather_forecasts").issued.astype(str).tolist() == ["1997-03-11"]


@pytest.fixture(scope="module")
def hindcasts(tmp_path_factory):
    """Without weather forecasts, with them up to October, and with other ones from July on."""
    table, models = archive(last="1997-10-31", members=2), "gr4j,orelm"
    changed = table.assign(precip=table.precip.where(table.issued < "1997-07-01", 5.0))
    runs = (run(tmp_path_factory.mktemp("w"), own, models=models) for own in (table, changed))
    return contest(DAYS, models=models, horizon=4, **STUDY), *runs


# orelm learns the forecasts' effect from the archive's two years, and known weather's from seven.
@pytest.mark.parametrize(("model", "share"), [("gr4j", 0.75), ("orelm", 0.5)])
def test_biased_but_perfect_forecasts_give_most_of_known_weathers_gain(hindcasts, model, share):
    observed = DAYS.flow["1997-01-10":"1997-10-31"]
    known = contest(DAYS, models=model, horizon=4, known="precip,tmean", **STUDY)
    esp, informed, best = ((c.tested(model, 2) - observed).std() for c in (*hindcasts[:2], known))
    assert esp - informed > share * (esp - best) > 0.1 * esp


def test_dates_without_an_issue_fall_back_to_esp(hindcasts):
    esp, informed = (done.tested("gr4j", 2)["1997-11-08":] for done in hindcasts[:2])
    pd.testing.assert_series_equal(esp, informed)


@pytest.mark.parametrize("model", ["gr4j", "orelm"])
def test_later_issues_change_no_earlier_forecast(hindcasts, model):
    first, second = (done.outcomes[model] for done in hindcasts[1:])
    origin, test = DAYS.index.get_loc("1997-06-30"), hindcasts[0].task.split.test.start - 1
    np.testing.assert_array_equal(first.forecast[:origin], second.forecast[:origin])
    np.testing.assert_array_equal(*(o.quantiles[: origin - test] for o in (first, second)))
    assert (first.forecast[origin] != second.forecast[origin]).any()


@dataclass(eq=False)
class Peeker(Forecaster):
    """Reads tomorrow's issue, where there is one."""

    name = "peeker"
    ahead: int = 1

    def fit(self, history):
        pass

    def predict(self, history, horizon):
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history, origins, horizon):
        forecasts = history.side("weather_forecasts")
        issues = forecasts.latest(history.dates_ahead(origins, 1 + self.ahead)[:, -1])
        warmth = np.append(forecasts.values[:, 0, 0, 1], 0)[issues]
        return np.tile(100 + warmth[:, None], horizon)


@pytest.mark.parametrize(("ahead", "status"), [(0, "ok"), (1, "leak")])
def test_the_audit_catches_a_model_that_reads_a_later_issue(tmp_path, ahead, status):
    table = archive("1997-03-01", "1997-06-01", every="MS")
    settings = {"model": {"peeker": {"ahead": ahead}}, "transform": "none"}
    assert run(tmp_path, table, Peeker, **settings).outcomes["peeker"].status == status


@pytest.mark.slow
@pytest.mark.parametrize("form", ["days", "months", "monthly record"])
def test_monthly_studies_take_forecasts_of_days_or_of_months(tmp_path, form):
    data, table = DAYS, archive("1990-01-01", "1997-12-01", "MS", days=31)
    table = table[table.date.dt.month == table.issued.dt.month]
    how = {"precip": "sum", "pet": "sum", "tmean": "mean", "flow": "mean"}
    if form == "months":
        table = table.groupby("issued").agg({"date": "first", "precip": "sum", "tmean": "mean"})
    if form == "monthly record":
        data = DAYS.resample("MS").agg(how)
    table.to_csv(tmp_path / "weather.csv", index=form == "months")
    study = STUDY | {"models": "gr2m" + ",gr4j" * (data is DAYS), "resample": "monthly", "test": 24}
    esp = contest(data, **study).board().rmse
    informed = contest(data, weather_forecasts=tmp_path / "weather.csv", **study).board().rmse
    assert (informed / esp).filter(like="gr").max() < 0.7


@pytest.mark.slow
def test_a_seasons_volume_gains_from_forecasts_of_its_months(tmp_path):
    months = basin(24).resample("MS").agg({"precip": "sum", "pet": "sum", "flow": "mean"})
    issues = [months.precip.shift(-lead).rename("precip").reset_index() for lead in range(3)]
    for lead, issue in enumerate(issues):
        issue["issued"], issue["date"] = issue.date, issue.date + pd.DateOffset(months=lead)
    pd.concat(issues).dropna().to_csv(tmp_path / "weather.csv", index=False)
    study = {"target": "flow", "inputs": "precip,pet", "models": "gr2m", "trials": 1}
    study |= {"season": "apr-jun", "issue_months": "4"}
    esp = contest(months, **study).board().rmse["gr2m"]
    informed = contest(months, weather_forecasts=tmp_path / "weather.csv", **study)
    assert informed.board().rmse["gr2m"] < 0.7 * esp


def six_hourly(table):
    parts = [table.assign(date=table.date + pd.Timedelta(hours=h)) for h in (0, 6, 12, 18)]
    return pd.concat(parts).assign(precip=lambda rows: rows.precip / 4)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda t: t.assign(precip=t.groupby(["issued", "member"]).precip.cumsum()), "running"),
        (lambda t: t.assign(**{"tp (m)": t.precip / 1000}).drop(columns="precip"), "from m to mm"),
        (lambda t: t.assign(tmean=t.tmean + 273.15).rename(columns={"tmean": "tmean (K)"}), "K to"),
        (six_hourly, "within each day"),
        (lambda t: t.sample(frac=1, random_state=0).assign(wind=3), "lacks its future: wind"),
    ],
)
def test_other_forms_of_an_archive_give_the_same_values(tmp_path, change, note):
    table = archive("1997-01-01", "1997-02-01", members=2)
    given = {"units": "precip=mm,tmean=°C"}
    plan = planned(tmp_path, change(table), **given)
    np.testing.assert_allclose(values_of(plan), values_of(planned(tmp_path, table)), atol=1e-5)
    assert any(note in text for text in plan.notes)


def test_parquet_and_netcdf_give_the_values_of_csv(tmp_path):
    import netCDF4

    table = archive("1997-01-01", "1997-01-20", members=3).eval("tmean = tmean + member")
    table.to_parquet(tmp_path / "weather.parquet")
    with netCDF4.Dataset(tmp_path / "weather.nc", "w") as data:
        axes = {"step": np.arange(6) * 24, "time": range(20), "number": range(3), "lat": [50]}
        for name, values in axes.items():
            data.createDimension(name, len(values))
            data.createVariable(name, "i4", name)[:] = list(values)
        data["step"].units, data["time"].units = "hours", "days since 1997-01-01"
        for name in ("precip", "tmean"):
            cube = table[name].to_numpy().reshape(20, 3, 6, 1).transpose(2, 0, 3, 1)
            data.createVariable(name, "f8", ("step", "time", "lat", "number"))[:] = cube
    expected = values_of(planned(tmp_path, table))
    for name in ("weather.parquet", "weather.nc"):
        np.testing.assert_array_equal(values_of(planned_from(tmp_path / name)), expected)


def test_a_missing_member_is_named_and_the_others_are_used(tmp_path):
    table = archive("1997-01-01", "1997-01-05", members=3).eval("tmean = member")
    gap = (table.member == 1) & (table.issued == "1997-01-03") & (table.date == "1997-01-05")
    plan = planned(tmp_path, table[~gap])
    np.testing.assert_array_equal(values_of(plan)[1:3, :, 0, 1], [[0, 1, 2], [0, 2, np.nan]])
    assert any("member 1 is missing" in note and "1997-01-03" in note for note in plan.notes)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(precip=t.precip / 1000), '"precip" averages.*other units'),
        (lambda t: t.assign(tmean=t.tmean + 273.15), '"tmean" averages.*other units'),
        (lambda t: t.assign(tmean=t.tmean * 1.8 + 32)[:6], '"tmean" averages.*other units'),
        (
            lambda t: t.rename(columns={"precip": "a", "tmean": "b"}),
            "forecasts a and b.*inputs are",
        ),
        (lambda t: t.assign(issued=t.date + pd.Timedelta(days=1)), "no value for a whole day"),
        (lambda t: pd.concat([t, t.assign(tmean=0)]), 'Tell them apart in a column "member"'),
        (lambda t: archive("1997-01-01", days=15)[::7], "168 hours or more apart"),
        (lambda t: t.assign(series=["a", "b"] * (len(t) // 2)), 'series "a" and "b"'),
    ],
)
def test_a_faulty_archive_is_refused_with_its_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        planned(tmp_path, change(archive("1996-07-01")))


def test_an_input_that_is_published_late_takes_no_forecast(tmp_path):
    plan = planned(tmp_path, archive("1997-01-01"), delay="tmean=2")
    assert plan.task.history.side("weather_forecasts").columns == ["precip"]


def test_issues_that_match_no_origin_are_refused_with_both_spans(tmp_path):
    table = archive("1997-01-01", "1997-03-01")
    table[["issued", "date"]] -= pd.Timedelta(days=3652)
    with pytest.raises(InputError, match=r"1987-01-0.*match no date.*1990-01-01"):
        planned(tmp_path, table)


@pytest.mark.slow
def test_todays_issue_alone_moves_the_outlook_and_is_called_untested(tmp_path):
    study = STUDY | {"models": "gr4j", "horizon": 5, "jobs": 1, "no_tracking": True}
    results = compare(DAYS[:"1997-06-30"], out=tmp_path / "study", **study)
    storm = archive("1997-07-01", "1997-07-01").assign(precip=[30, 30, 0, 0, 0, 0])
    storm.to_csv(tmp_path / "today.csv", index=False)
    options = ["--model", "gr4j", "--weather-forecasts"]
    done = in_process("forecast", "study", *options, "today.csv", "--out=o.csv", cwd=tmp_path)
    assert "skill is untested" in done.stderr
    esp, wet = results.forecast(model="gr4j"), pd.read_csv(tmp_path / "o.csv")
    assert wet.forecast[1] > 2 * esp.forecast[1]
    same = Results.open(results.folder).forecast(
        model="gr4j", weather_forecasts=tmp_path / "today.csv"
    )
    np.testing.assert_allclose(same.forecast, wet.forecast)

    archive("1997-07-02", "1997-07-02").to_csv(tmp_path / "late.csv", index=False)
    done = in_process("forecast", "study", *options, "late.csv", "--out=o.csv", cwd=tmp_path)
    assert "No weather forecast that was issued by 1997-07-01" in done.stderr
    np.testing.assert_allclose(pd.read_csv(tmp_path / "o.csv").forecast, esp.forecast)


@pytest.mark.slow
def test_a_study_keeps_its_archive_so_that_a_forecast_needs_only_the_new_issue(tmp_path):
    table = archive(last="1997-07-01")
    table[:-6].to_csv(tmp_path / "past.csv", index=False)
    table[-6:].to_csv(tmp_path / "today.csv", index=False)
    table.to_csv(tmp_path / "all.csv", index=False)
    study = STUDY | {"models": "gr4j", "horizon": 5, "jobs": 1, "no_tracking": True}
    past = tmp_path / "past.csv"
    results = compare(DAYS[:"1997-06-30"], out=tmp_path / "study", weather_forecasts=past, **study)
    past.unlink()
    stale, today, whole = (
        results.forecast(model="gr4j", weather_forecasts=name and tmp_path / name).forecast
        for name in (None, "today.csv", "all.csv")
    )
    assert list(today) == list(whole) != list(stale)


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("step", ["D", "MS"])
def test_pet_that_rises_in_spring_is_no_running_total(tmp_path, step, running):
    data = DAYS.assign(pet=2.5 - 2 * np.cos(2 * np.pi * (DAYS.index.day_of_year - 10) / 365))
    data = data.resample(step).sum()[["flow", "precip", "pet"]]
    pet = data.pet["1997-02":].iloc[:4]
    table = (pet.cumsum() if running else pet).rename_axis("date").reset_index()
    table = pd.concat([table.assign(issued="1997-02-01", member=k) for k in range(3)])
    plan = planned(tmp_path, table, data, inputs="precip,pet")
    np.testing.assert_allclose(values_of(plan)[0, 0, :, 0], pet, rtol=1e-5)
