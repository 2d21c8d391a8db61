"""A job's key changes with all that decides its result, and with nothing else."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from contest import built_in, with_gaps
from hydroarena import Metric
from hydroarena.data.load import from_pandas
from hydroarena.study.planning import plan as planning
from hydroarena.study.planning.plan import Plan, data_hash
from hydroarena.study.settings import Settings
from records import monthly, river, weather

DATA = river().to_frame().assign(rain=river(seed=1), snow=river(seed=2))
STUDY = {"target": "flow", "inputs": "rain", "models": "orelm", "transform": "log"}
STUDY |= {"strata": "wet=1-6", "objective": "pinball"}


def key(data=DATA, parents=(), changes=(), **given):
    """That of the last contestant, which is `orelm@wet` unless other models are given."""
    settings = Settings.of(STUDY | given)
    plan = Plan(from_pandas(data, settings), settings, built_in())
    (task,) = plan
    return plan.key(task, replace(task.contestants[-1], **dict(changes)), parents)


def nudged(data, column, row):
    data = data.copy()
    data.loc[data.index[row], column] += 1e-9
    return data


DECISIVE = {
    "a value in the test period": {"data": nudged(DATA, "flow", -1)},
    "a value of an input": {"data": nudged(DATA, "rain", 5)},
    "a gap": {"data": with_gaps(DATA, [5])},
    "the dates": {"data": DATA.shift(1, freq="MS")},
    "the target's name": {"data": DATA.rename(columns={"flow": "level"}), "target": "level"},
    "an input's name": {"data": DATA.rename(columns={"rain": "pet"}), "inputs": "pet"},
    "the test period": {"test": 50},
    "the folds": {"folds": 4},
    "the horizon": {"horizon": 2},
    "the lower bound": {"bounds": "1,"},
    "the upper bound": {"bounds": ",90"},
    "the seed": {"seed": 1},
    "the trials": {"trials": 7},
    "the refits": {"refit": 6},
    "rmse as the objective": {"objective": "rmse"},
    "mae as the objective": {"objective": "mae"},
    "the level": {"level": 0.8},
    "the transform": {"transform": "none"},
    "the order of the transforms": {"transform": "log,none"},
    "the other order of the transforms": {"transform": "none,log"},
    "a fixed setting": {"changes": {"fixed": {"lags": 2}}},
    "its value": {"changes": {"fixed": {"lags": 3}}},
    "the values to tune over": {"changes": {"choices": {"lags": [2, 3]}}},
    "the stratum's months": {"strata": "wet=1-5"},
    "the name, which seeds the job": {"strata": "damp=1-6"},
    "the model's code": {"changes": {"model": built_in().models["sma"]}},
    "a parent": {"parents": [("key", "ok")]},
    "a parent's status": {"parents": [("key", "failed")]},
}


def test_all_that_decides_a_result_changes_the_key(monkeypatch):
    keys = {"nothing": key()} | {name: key(**given) for name, given in DECISIVE.items()}
    pinball = built_in().metrics["pinball"]
    monkeypatch.setitem(built_in().metrics, "pinball", Metric("pinball", pinball.compute, "high"))
    keys["which way the objective is better"] = key()
    monkeypatch.undo()
    monkeypatch.setattr(planning, "harness_digest", lambda: "another version")
    keys["the harness's code"] = key()
    keys = pd.Series(keys)
    assert list(keys.index[keys.duplicated(keep=False)]) == []


def test_weather_that_an_index_clips_alike_changes_the_key():
    """Models of an index also read the monthly values that it sums."""
    index = {"index": "spi", "scales": 1, "target": [], "inputs": [], "transform": "none"}
    floods = [weather().assign(precip=lambda w, x=x: [*w.precip[:-1], x]) for x in (5e3, 6e3)]
    assert key(floods[0], **index) != key(floods[1], **index)


def test_what_only_reports_a_result_leaves_the_key_alone():
    assert key() == key(rank_by="kge", quantiles=0.3, jobs=2, models="sma,orelm")
    assert key() == key(DATA.drop(columns="snow"))
    settings = [{"lags": [2], "seed": [1]}, {"seed": [1], "lags": [2]}]
    assert len({key(changes={"fixed": s, "choices": s}) for s in settings}) == 1


@pytest.mark.parametrize(
    ("first", "second"), [([0.0, 1], [-0.0, 1]), ([np.nan, 1], [-np.nan, 1])], ids=["zero", "nan"]
)
def test_equal_values_have_one_hash_whatever_their_bits_and_their_dates_unit(first, second):
    other = monthly(second, name="other")
    other.index = other.index.as_unit("ns")
    assert data_hash(monthly(first)) == data_hash(other, None, other.to_frame()[[]])
    assert data_hash(monthly(first)) != data_hash(monthly([2, 1]))


def test_the_data_hash_is_that_of_the_first_release():
    """Or a board would rank that release's results apart from today's."""
    folder = Path(__file__).parents[2] / "format_1"
    flow = pd.read_csv(folder / "input.csv", index_col="date", parse_dates=True).iloc[:, -1]
    (task,) = json.loads((folder / "manifest.json").read_bytes())["tasks"]
    assert data_hash(flow) == task["data_hash"]
