"""The real forecast, from a result folder."""

import numpy as np
import pandas as pd
import pytest

from contest import built_in, left_out, with_gaps
from hydroarena import InputError, compare
from hydroarena.study.future.outlook import forecast_with
from hydroarena.study.future.tuned import tuned_model
from hydroarena.study.storage.stored import StoredStudy
from newer_data import with_data
from records import monthly, river, weather

QUICK = {"trials": 3, "no_tracking": True, "jobs": 1}
SMALL = {"gep": {"generations": 20}, "rf": {"trees": 5}, "boosting": {"trees": 8}}
SMALL |= {"ga-arma": {"max_fits": 20}, "mlp": {"iterations": 20}}
NUMBERS = ["forecast", "lower", "upper", "q0.3"]


def ahead(results, model, data=None, horizon=None):
    study = StoredStudy(results.folder)
    (stored,) = study
    tuned, notes = tuned_model(stored, study.settings, built_in(), model), []
    if data is not None:
        tuned, notes = with_data(tuned, data)
    table, remarks = forecast_with(tuned, horizon)
    return table, " ".join([*notes, *remarks])


def assert_equal_to_the_backtest(results, backtest, data, origin):
    assert set(backtest.leaderboard.status) == {"ok"}
    issued = backtest.forecasts[backtest.forecasts.origin == origin]
    for model, rows in issued.drop_duplicates(["model", "horizon"]).groupby("model"):
        table, _ = ahead(results, model, data[:origin])
        assert list(table.date) == list(rows.date), model
        np.testing.assert_allclose(table[NUMBERS], rows[NUMBERS], 1e-6, 1e-6, err_msg=model)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["river", "index"])
def test_every_models_forecast_equals_the_backtests_under_refit_1(kind, tmp_path):
    given = {"horizon": 2, "refit": 1, "quantiles": 0.3, "model": SMALL, "test": 14}
    if kind == "river":
        data = with_gaps(river(130), [50, 120]).to_frame().assign(rain=river(130, seed=1))
        given |= {"target": "flow", "inputs": "rain", "transform": "log-deseasonalize"}
    else:
        data, models = weather(280), "balance-ar,par,known-months+garch,ensemble"
        given |= {"index": "spei", "scales": 3, "latitude": 40, "models": models}
    results = compare(data, out=tmp_path, **QUICK | {"trials": 2}, **given)
    assert kind == "index" or left_out(results.leaderboard.model) <= {
        *(
            "known-months",
            "balance-ar",
            "gr4j",
            "gr2m",
            "lstm",
            "pcr",
            "z-score",
            "index-regression",
        )
    }
    assert_equal_to_the_backtest(results, results, data, data.index[-3])


def test_the_forecast_does_not_depend_on_how_often_the_study_refitted(tmp_path):
    given = {"models": "sma,orelm,sma+orelm,ensemble", "transform": "log", "quantiles": 0.3}
    given |= {"horizon": 3, "strata": "wet=1-6", "test": 20, **QUICK, "trials": 1}
    given["model"] = {"sma": {"tune": {"window": [7]}}}  # its default is 3
    once, always = (compare(river(), out=tmp_path / f"{n}", refit=n, **given) for n in (None, 1))
    for origin in ("1988-04-01", "1989-08-01"):
        assert_equal_to_the_backtest(once, always, river(), pd.Timestamp(origin))


def test_an_index_keeps_the_studys_calibration_whatever_the_newer_file_holds(tmp_path):
    record = weather(480)
    index = {"index": "spei", "scales": 6, "latitude": 40, "models": "persistence"}
    results = compare(record[120:], out=tmp_path, **index, **QUICK)
    plain, _ = ahead(results, "persistence")
    revised = record.mul(np.where(np.arange(480) < 300, 1.3, 1), axis=0)
    for data, words in ((record, "from 1980-01"), (revised[120:], "after the calibration")):
        table, notes = ahead(results, "persistence", data)
        assert table.forecast[0] == pytest.approx(plain.forecast[0]) and words in notes
    (stored,) = StoredStudy(tmp_path)
    early, _ = ahead(results, "persistence", record[:"2000-06"])
    assert early.forecast[0] == pytest.approx(stored.task.history.target["2000-06-01"])
    assert plain.loc[:, "p_extreme_drought":"p_extremely_wet"].sum(axis=1)[0] == pytest.approx(1)


def test_a_value_that_the_tuned_model_cannot_take_gives_a_forecast_or_is_named(tmp_path):
    table = {"holt-winters": {"seasonal": "multiplicative", "transform": "none"}}
    given = {"models": "ses,holt-winters", "transform": "log", "model": table}
    results = compare(river(), out=tmp_path, **given, **QUICK)
    falling = monthly([*river(), *np.linspace(0, -3, 24)])
    forecast, notes = ahead(results, "ses", falling)
    assert forecast.forecast[0] < -1 and "1990-02-01" in notes
    with pytest.raises(InputError, match="there is 0 on 1990-01-01") as refusal:
        ahead(results, "holt-winters", falling[:241])
    assert "ValueError" not in str(refusal.value)


def test_a_stratums_model_says_when_no_step_lies_in_it(tmp_path):
    results = compare(river(), out=tmp_path, models="orelm", strata="hot=6-8", **QUICK)
    with pytest.raises(InputError, match='no step up to 1990-03-01 lies in the stratum "hot"'):
        ahead(results, "orelm@hot", horizon=3)
    table, notes = ahead(results, "orelm@hot", horizon=7)
    assert list(table.horizon) == [6, 7] and "left out" in notes


@pytest.mark.parametrize("data", [river().to_frame(), river().rename(None), "named"])
def test_a_plain_file_continues_a_study_of_data_in_memory_or_with_a_station_column(data, tmp_path):
    given = {"models": "persistence", "out": tmp_path / "out", **QUICK}
    if isinstance(data, str):
        river().to_frame().assign(site="A").to_csv(data := tmp_path / "old.csv")
        given["station_column"] = "site"
    results = compare(data, **given)
    river(250).to_csv(tmp_path / "newer.csv")
    table = results.forecast(model="persistence", data=tmp_path / "newer.csv")
    assert table.forecast[0] == pytest.approx(river(250).iloc[-1])
