"""The shipped LSTM on a made-up basin."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import History
from hydroarena.sdk.trained_on import matches
from hydroarena.study.planning.fingerprint import imports_of
from hydroarena_plugins.lstm import Lstm
from hydroarena_plugins.lstm.features import weather_of
from hydroarena_plugins.lstm.weights import SHIPPED, read_weights
from records import basin

WEATHER = ["precip", "pet", "tmean"]


def task_of(days, **settings):
    return contest(
        days, **{"target": "flow", "inputs": WEATHER, "models": "persistence"} | settings
    ).task


def fitted(task, **settings):
    model = Lstm(**settings)
    model.fit(task.training)
    return model


def forecasts(task, **settings):
    return fitted(task, **settings).predict_many(task.history, task.split.test.origins, 1)[:, 0]


def nse(task, **settings):
    observed = task.history.values[task.split.test.start :]
    return 1 - np.nanmean((forecasts(task, **settings) - observed) ** 2) / np.nanvar(observed)


@cache
def known_days():
    return task_of(basin(), known=WEATHER)


def test_adaptation_and_updating_each_improve_a_fair_simulation():
    task = known_days()
    assert 0.5 < nse(task, update=False, adapt=False) < nse(task, update=False) < nse(task)
    assert nse(task) > 0.9


@pytest.mark.parametrize(
    "resample", ["monthly", *(pytest.param(r, marks=pytest.mark.slow) for r in (None, "weekly"))]
)
def test_a_study_passes_the_audit_and_beats_climatology(resample):
    result = contest(basin(9), inputs=WEATHER, resample=resample, models="lstm", horizon=2)
    outcome, rmse = result.outcomes["lstm"], result.board().rmse
    assert (outcome.status, outcome.message, outcome.own_intervals) == ("ok", "", True)
    assert rmse["lstm"] < rmse["climatology"]
    assert "stations, up to 2004-09-30" in outcome.description["Pretrained on"]


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_flow_does_not_matter(factor):
    scaled = task_of(basin().assign(flow=factor * basin().flow), known=WEATHER)
    np.testing.assert_allclose(forecasts(scaled) / factor, forecasts(known_days()), rtol=1e-3)


def test_a_pure_simulation_uses_no_flow_after_the_fit():
    changed = basin()
    changed.loc["1996-07":, "flow"] *= 3
    first, second = (task_of(d, known=WEATHER, test="1996-07-01") for d in (basin(), changed))
    assert np.array_equal(forecasts(first, update=False), forecasts(second, update=False))
    assert not np.allclose(forecasts(first), forecasts(second))


@pytest.mark.parametrize("known", [[], ["precip"], ["precip", "tmean"]])
def test_each_trace_is_a_plain_run_through_a_past_years_weather(known):
    days = basin(10)
    task = task_of(days, resample="monthly", horizon=2, known=known, test="1997-01")
    model, origin = fitted(task, update=False), task.history.target.index.get_loc("1998-01-01")
    profile, members = model.simulator.profile, [run.member for run in model.simulator.runs]
    dates = days.loc[:"1998-03"].index.to_numpy().astype("datetime64[D]")

    def plain(year, member):
        trace = days.loc[f"{year}-02-01" :, WEATHER].iloc[:59].copy()
        trace[known] = days.loc["1998-02":"1998-03", known].to_numpy()
        weather = pd.concat([days.loc[:"1998-01", WEATHER], trace]).to_numpy()
        states = member.states(profile.inputs(dates, weather, np.full(len(dates), np.nan)))
        flow = profile.mean_flow * member.head.along(states)[-59:]
        return flow[:28].mean(), flow[28:].mean()

    found = model.forecast(task.history.until(origin), np.array([origin]), 2, np.array([0.5]))
    if "tmean" in known:  # PET is not needed, so the weather is known
        assert found.traces is None
        expected = [plain(1990, member) for member in members]
    else:
        expected = [plain(1990 + turn, members[turn % len(members)]) for turn in range(7)]
        np.testing.assert_allclose(found.traces[0], expected, rtol=1e-3)
    np.testing.assert_allclose(found.mean[0], np.mean(expected, axis=0), rtol=1e-3)


def test_the_first_day_of_a_forecast_reads_the_flow_at_its_origin():
    task = known_days()
    model, history = fitted(task), task.history
    model._predictor.update = False  # which leaves the network's own forecast
    origins = task.split.test.origins
    expected = model.simulator(history).simulated[origins + 1]
    np.testing.assert_allclose(model.predict_many(history, origins, 1)[:, 0], expected, rtol=1e-3)


def test_updated_months_adapt_the_shift_alone():
    months = task_of(basin(), resample="monthly")
    for task, update, whole in (
        (known_days(), True, True),
        (months, False, True),
        (months, True, False),
    ):
        head = fitted(task, update=update).simulator.runs[0].member.head
        assert (head.shift.any(), head.gain.any(), head.echo.any()) == (True, whole, whole)


def test_gaps_in_flow_and_weather_cost_little():
    days, rng = basin(12), np.random.default_rng(0)
    days.loc["1992-03":"1992-12", "flow"] = np.nan
    for column, share in (("flow", 0.2), ("tmean", 0.1), ("pet", 0.1), ("precip", 0.005)):
        days.loc[np.append(rng.random(len(days) - 1) < share, False), column] = np.nan
    assert nse(task_of(days, known=WEATHER)) > nse(known_days()) - 0.1


def test_it_runs_without_a_temperature():
    task = task_of(basin().drop(columns="tmean"), inputs=["precip", "pet"], known=["precip"])
    assert np.isnan(weather_of(task.history)[:, 2]).all()
    assert nse(task) > 0.9
    assert fitted(task).caution == ""


def test_a_river_that_runs_dry_gets_no_negative_flow():
    days = basin()
    days["flow"] = (days.flow - days.flow.median()).clip(lower=0)
    task = task_of(days, known=WEATHER)
    assert forecasts(task).min() >= 0
    assert nse(task) > 0.8


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"precip": lambda d: d.precip / 8, "pet": lambda d: 3 * d.pet}, "PET to precipitation"),
        ({"tmean": lambda d: 26 + d.tmean / 10}, r"mean temperature is 26\.\d °C"),
        ({"tmean": lambda d: d.tmean - 12}, r"mean temperature is -\d\.\d °C"),
        ({"precip": lambda d: d.precip / 10}, r"precipitation is [89]\d mm a year"),
        ({"precip": lambda d: d.precip * 10}, r"precipitation is [89],\d\d\d mm a year"),
    ],
    ids=["desert", "tropical", "glacier", "centimetres", "tenths of a millimetre"],
)
def test_a_basin_outside_its_experience_gets_a_note(change, finding):
    caution = fitted(task_of(basin().assign(**change))).caution
    assert re.search(f"unlike those .*{finding}", caution)


@pytest.mark.slow
def test_validation_drops_it_where_it_does_not_fit():
    days = basin()
    days["tmean"] -= 30  # all falls as snow, by this thermometer, and the river flows regardless
    pure = {name: {"update": False} for name in ("lstm", "gr4j")}
    pure["gr4j"]["snow"] = False
    pure["lstm"]["adapt"] = False  # adapted, it copes well enough to improve the ensemble
    result = contest(days, known=WEATHER, models="lstm,gr4j,ensemble", model=pure)
    board = result.board()
    assert "unlike those that the network was trained on" in board.note["lstm"]
    assert not board.chosen["lstm"]
    weights = result.outcomes["ensemble"].members
    assert weights.get("lstm", 0) < weights["gr4j"] / 3


@pytest.mark.reference
def test_it_recognises_the_real_basins_of_its_corpus_and_no_others(shared):
    corpus = read_weights(SHIPPED).trained_on
    for folder, in_corpus in (("snow-basins", True), ("basins", False)):
        for file in (shared / "data" / folder).glob("*.csv.gz"):
            cubic_feet = 35.3 * pd.read_csv(file, parse_dates=["date"], index_col="date").flow
            name = file.name.removesuffix(".csv.gz")
            trained = [name] if in_corpus else []
            assert [seen.name for seen in matches(corpus, History.of(cubic_feet))] == trained


def test_a_job_does_not_depend_on_torch():
    names = {module.name for module in imports_of([Lstm])}
    assert "hydroarena_plugins.lstm.network" in names and "torch" not in names
