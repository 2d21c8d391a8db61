"""Distributions on dry seasons, scant weather, bounded totals and a hybrid's totals."""

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import compare
from hydroarena.sdk.distribution import quantiles_at
from records import river

QUICK = {"trials": 2, "no_tracking": True, "jobs": 1}
WEATHER = {"target": "flow", "inputs": "precip,pet"}


def test_a_bounded_totals_interval_ends_at_its_own_quantiles(tmp_path):
    given = {"total": 6, "bounds": "2,", "quantiles": [0.05, 0.95], "models": "par"}
    rows = compare(river().clip(lower=2), out=tmp_path, **given, **QUICK).forecasts
    np.testing.assert_allclose(rows.lower, np.minimum(rows["q0.05"], rows.forecast))
    np.testing.assert_allclose(rows.upper, np.maximum(rows["q0.95"], rows.forecast))
    assert rows.lower.min() >= 12


@pytest.mark.reference
def test_a_season_that_is_always_dry_is_not_forecast_above_normal(shared, tmp_path):
    file, models = shared / "cases/records/dry_season.csv", ["gr2m", "par", "ensemble"]
    results = compare(file, horizon=2, models=models, out=tmp_path, **WEATHER, **QUICK)
    for model in models:
        assert results.forecast(model=model).p_above_normal.max() < 0.051, model
    assert results.forecasts.query("observed == 0").lower.max() == 0


@pytest.mark.reference
def test_a_desert_august_has_a_small_chance_of_rain(shared, tmp_path):
    file = shared / "data/climate/iran_yazd_monthly.csv"
    given = {"end": "2018-06", "horizon": 3, "models": "par,sarima,garch,orelm,ensemble"}
    results = compare(file, target="precip", out=tmp_path, **given, **QUICK)
    august = results.forecast(model="ensemble").iloc[1]
    assert 0.01 < august.p_above_normal < 0.11  # it rained in 2 of 59


@pytest.mark.reference
def test_one_measured_january_gets_a_warning_and_a_real_spread(shared, tmp_path, capsys):
    given = {"models": "gr2m", "model": {"gr2m": {"update": False}}}
    file = shared / "cases/records/one_trace.csv"
    results = compare(file, out=tmp_path, **given, **WEATHER, **QUICK)
    capsys.readouterr()
    row = results.forecast(model="gr2m").iloc[0]
    assert row.lower < 1.89 < row.upper  # the forecast with every January's rain
    assert "only 1 past year has measured weather" in capsys.readouterr().err


@pytest.mark.reference
@pytest.mark.parametrize("trials", [2, 20])
def test_a_hybrids_summer_totals_are_calibrated_and_lie_around_its_mean(shared, trials):
    file = shared / "data/basins/us_10296500.csv.gz"
    days = pd.read_csv(file, parse_dates=["date"], index_col="date")
    given = {"resample": "monthly", "total": 4, "horizon": 4, "test": "1977-10", "refit": 12}
    given |= {"target": "flow", "inputs": "precip,tmean,pet", "trials": trials}
    run = contest(days, models="gr4j+boosting", **given)
    task, outcome = run.task, run.outcomes["gr4j+boosting"]
    cells = task.scored(task.split.test)
    quantiles = outcome.quantiles[cells[task.split.test.origins]]
    low, third, median, high = quantiles_at(quantiles, [0.1, 0.3, 0.5, 0.9]).T
    observed, months, steps = task.observed[cells], task.months[cells], cells.nonzero()[1]
    summer, above = np.isin(months, [6, 7, 8]), median > observed
    assert (outcome.forecast[cells] > third).all()
    assert 0.7 < ((low < observed) & (observed < high))[summer].mean() < 0.95
    assert 0.35 < above[summer].mean() < 0.65
    for step in range(4):  # a true median gives 7 to 18 of 25 years, 99 times in 100
        assert 7 <= above[(months == 7) & (steps == step)].sum() <= 18
