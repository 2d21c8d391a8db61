"""The runoff models in a contest, on a made-up basin that is not a GR model."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import InputError
from hydroarena_plugins.runoff import Gr2m, Gr4j
from hydroarena_plugins.runoff.runs import simulate
from records import basin

WEATHER = ["precip", "pet", "tmean"]
PURE = {"gr4j": {"update": False}, "gr2m": {"update": False}}
MONTHLY = {"inputs": WEATHER, "resample": "monthly", "models": "gr4j,gr2m", "horizon": 2}


@cache
def months():
    return contest(basin(12), **MONTHLY)


def fitted(model, task):
    model.fit(task.training)
    return model


def test_next_month_beats_climatology():
    rmse = months().board().rmse
    assert max(rmse["gr4j"], rmse["gr2m"]) < 0.95 * rmse["climatology"]


def test_known_weather_beats_esp_and_updating_beats_a_pure_simulation():
    def rmse(**settings):
        return contest(basin(), inputs=WEATHER, models="gr4j", **settings).board().rmse["gr4j"]

    assert 1.5 * rmse(known=WEATHER) < min(rmse(known=WEATHER, model=PURE), rmse())


@pytest.mark.parametrize("known", [[], ["precip"], WEATHER])
def test_a_pure_forecast_is_the_mean_of_plain_runs_through_each_past_year(known):
    days = basin(10)
    task = contest(days, **MONTHLY | {"models": "sma", "known": known, "test": "1997-01"}).task
    model = fitted(Gr4j(update=False), task)
    found, past, totals = model.simulator.calibration, days.loc[:"1998-01", WEATHER], []
    for year in range(1990, 1997):
        trace = days.loc[f"{year}-02-01" :, WEATHER].iloc[:59].copy()
        trace[known] = days.loc["1998-02":"1998-03", known].to_numpy()
        flow = simulate(found.parameters, pd.concat([past, trace]).to_numpy())[0][-59:]
        totals.append([found.factor * flow[:28].mean(), found.factor * flow[28:].mean()])
    history = task.history.until(task.history.target.index.get_loc("1998-01-01"))
    np.testing.assert_allclose(model.predict(history, 2), np.mean(totals, axis=0), rtol=1e-9)
    quantiles = model.predict_quantiles(history, 2, np.array([0.5]))
    if known == WEATHER:
        assert quantiles is None
    else:
        np.testing.assert_allclose(quantiles[:, 0], np.median(totals, axis=0), rtol=1e-9)
        assert "of 7 past years" in model.describe()["Weather ahead"]


def test_a_pure_simulation_uses_no_flow_after_the_fit():
    days, changed = basin(), basin()
    changed.loc["1996":, "flow"] *= 3
    settings = MONTHLY | {"test": "1996-01", "model": PURE}
    first, second = contest(days, **settings), contest(changed, **settings)
    for name in PURE:
        assert first.tested(name).equals(second.tested(name))


def test_the_warm_up_year_is_not_calibrated_on():
    days, changed = basin(), basin()
    changed.loc[:"1990-12", "flow"] = 500.0
    tasks = [contest(d, **MONTHLY | {"models": "sma"}).task for d in (days, changed)]
    for model in (Gr4j, Gr2m):
        first, second = (fitted(model(), task).simulator.calibration for task in tasks)
        assert first == second
        with pytest.raises(ValueError, match="after a year's spin-up"):
            model().fit(tasks[0].history.until(13))


@pytest.mark.parametrize("factor", [1e-6, 35.3147])
def test_the_unit_of_flow_does_not_matter(factor):
    days = basin(12)
    scaled = contest(days.assign(flow=days.flow * factor), **MONTHLY)
    for name in ("gr4j", "gr2m"):
        np.testing.assert_allclose(scaled.tested(name) / factor, months().tested(name), rtol=1e-6)


def test_monthly_totals_are_forecast_as_the_mean_times_the_months_real_length():
    totals = contest(basin(12), **MONTHLY, sum_columns="flow")
    for name in ("gr4j", "gr2m"):
        means = months().tested(name)
        np.testing.assert_allclose(totals.tested(name), means * means.index.days_in_month, 1e-5)


@pytest.mark.parametrize("totals", [False, True])
def test_gr2m_finds_out_whether_a_monthly_record_holds_totals(totals):
    weather = basin(12)[["precip", "pet"]].resample("MS").sum()
    depth = simulate({"x1": 300, "x2": 0.9}, weather.assign(tmean=0).to_numpy())[0]
    record = weather.assign(flow=depth if totals else depth / weather.index.days_in_month)
    result = contest(record, known="precip,pet", models="gr2m", model=PURE)
    assert result.board().nse["gr2m"] > 0.999


def test_snow_is_used_where_it_snows():
    def parameters(days, **settings):
        task = contest(days, **MONTHLY | {"models": "sma"}).task
        return list(fitted(Gr4j(**settings), task).describe()["Parameters"].parameter)

    cold, plain = basin(), ["x1", "x2", "x3", "x4", "factor"]
    assert "melt" in parameters(cold)
    assert parameters(cold, snow=False) == parameters(cold.assign(tmean=cold.tmean + 15)) == plain


@pytest.mark.parametrize("resample", ["monthly", "weekly", None])
def test_a_dry_river_with_gaps_in_flow_and_weather_is_forecast(resample):
    days = basin(9)
    days["flow"] = (days.flow - days.flow.median()).clip(lower=0)
    days.iloc[np.random.default_rng(0).integers(0, len(days), 60), 0] = np.nan
    days.loc["1993-03":"1993-07", "flow"] = days.loc["1997-11":"1997-12", "flow"] = np.nan
    days.loc["1994-05":"1994-06", WEATHER] = days.loc["1998-02-10":"1998-03-05", WEATHER] = np.nan
    result = contest(days.iloc[17:-9], inputs=WEATHER, resample=resample, models="gr4j", horizon=2)
    outcome = result.outcomes["gr4j"]
    assert outcome.status == "ok", outcome.message
    assert (outcome.quantiles >= 0).all() and outcome.own_intervals
    assert result.board().rmse["gr4j"] < result.board().rmse["climatology"]
    assert any("The weather is incomplete on" in note for note in result.plan.notes)


def test_a_horizon_that_no_past_year_covers_is_refused():
    task = months().task
    model = Gr4j()
    model.fit(task.history.until(19))
    with pytest.raises(ValueError, match="no past year whose weather covers 13 steps"):
        model.predict(task.history.until(19), 13)


def test_a_runoff_model_cannot_forecast_errors():
    with pytest.raises(InputError, match="gr4j cannot forecast another model's errors"):
        contest(basin(), **MONTHLY | {"models": "par+gr4j"})
