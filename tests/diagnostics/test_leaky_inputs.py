"""The guard on inputs, and what a study then says."""

import numpy as np
import pandas as pd
import pytest
import pywt
from scipy.interpolate import CubicSpline
from scipy.signal import argrelextrema, butter, lfilter
from statsmodels.tsa.seasonal import STL

from contest import contest
from hydroarena import Decomposer, InputError, compare
from hydroarena.diagnostics.screening.leaky_inputs import leaky_inputs
from hydroarena.publish.board.ranking import rank
from hydroarena.publish.board.sources import from_folders
from hydroarena.sdk.decomposer import stepwise_parts
from hydroarena.study.planning.screening import leak_warnings
from hydroarena_plugins.decomposers import Vmd
from records import basin, river

FLOW = river(360)
QUICK = {"trials": 1, "no_tracking": True, "jobs": 1, "models": "svr", "target": "flow"}


def emd(values):
    """Empirical modes: take away the mean of the spline envelopes, five times for each."""
    modes, at = [], np.arange(len(values))
    for _ in range(4):
        mode = values - sum(modes)
        for _ in range(5):
            knots = [[0, *argrelextrema(mode, f)[0], at[-1]] for f in (np.greater, np.less)]
            mode = mode - sum(CubicSpline(k, mode[k])(at) for k in knots) / 2
        modes.append(mode)
    return np.array([*modes, values - sum(modes)])


def stl(values):
    fit = STL(values, 12).fit()
    return np.array([fit.resid, fit.seasonal, fit.trend])


METHODS = {
    "dwt": lambda y: np.array(pywt.mra(y, "db4", 3, transform="dwt", mode="symmetric"))[::-1],
    "emd": emd,
    "vmd": lambda y: Vmd().decompose(y)[1:],
    "stl": stl,
    "centred": lambda y: pd.Series(y).rolling(5, 1, True).mean().to_numpy()[None],
}


def table(parts):
    return pd.DataFrame(parts, FLOW.index).add_prefix("part").round(4)


def whole(method, flow=FLOW):
    return table(METHODS[method](flow.to_numpy(copy=True)).T)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [lambda flow: flow, np.log], ids=["flow", "log"])
def test_parts_of_the_whole_record_are_named_and_rain_beside_them_is_not(method, scale):
    rain = FLOW.shift(-1) * np.exp(np.random.default_rng(0).normal(0, 0.2, len(FLOW)))
    found = leaky_inputs(FLOW, whole(method, scale(FLOW)).assign(rain=rain), 12)
    assert found and "rain" not in found


@pytest.mark.parametrize("method", METHODS)
def test_the_same_parts_made_from_the_past_pass(method):
    count = len(METHODS[method](FLOW.to_numpy(copy=True)))
    members = {"window": 64, "parts": count, "decompose": staticmethod(METHODS[method])}
    parts = stepwise_parts(type(method, (Decomposer,), members), FLOW.to_numpy())
    assert leaky_inputs(FLOW, table(parts), 12) == []


def test_a_smooth_filter_of_the_past_passes():
    slow = lfilter(*butter(4, 0.05), FLOW)
    assert leaky_inputs(FLOW, table(np.column_stack([slow, FLOW - slow])), 12) == []


def test_weather_and_upstream_gauges_pass_even_with_one_great_flood():
    days, rng = basin(), np.random.default_rng(0)
    days.loc["1993-06-01", "flow"] *= 3000
    upstream = days.flow.shift(-1) * np.exp(rng.normal(0, 0.1, len(days)))
    fast = days.flow * rng.uniform(0.3, 0.7, len(days))
    inputs = days.drop(columns="flow").assign(upstream=upstream, a=fast, b=days.flow - fast)
    assert leaky_inputs(days.flow, inputs, 365) == []


@pytest.mark.parametrize("length", [0, 5, 30, 360])
def test_short_constant_and_empty_columns_pass(length):
    inputs = pd.DataFrame({"same": FLOW, "constant": 1.0, "empty": np.nan})[:length]
    assert leaky_inputs(FLOW[:length], inputs, 12) == []
    assert leaky_inputs(FLOW[:length] * 0, inputs, 12) == []


def test_no_output_calls_a_leaks_gain_significant(tmp_path):
    parts = whole("dwt")
    given = {"inputs": list(parts), "out": tmp_path, "export": "latex"}
    results = compare(parts.assign(flow=FLOW), **given, **QUICK)
    board = results.leaderboard.set_index("model")
    assert board.skill["svr"] > 0.3 and board.leaky_inputs["svr"] == ", ".join(parts)
    assert not board.beats_baseline.any()
    assert board[["p_typical", "p_alone", "p_vs_baseline", "skill_low"]].isna().all(axis=None)
    assert results.verdict.startswith("Do not use svr") and 'inputs "part0"' in results.verdict
    results.forecast(out=tmp_path / "outlook.html")
    for name in ("report.html", "outlook.html", "leaderboard.tex"):
        text = (tmp_path / name).read_text("utf-8")
        assert "later values of the target" in text and "is statistically significant (" not in text
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "were not tested for significance" in report and "“part0”" in report
    with pytest.raises(InputError, match="inputs held later values"):
        rank(from_folders([tmp_path], 1), 1)


def test_an_input_that_is_declared_known_may_look_ahead(tmp_path):
    data = whole("centred").assign(flow=FLOW)
    results = compare(data, known="part0", out=tmp_path, **QUICK)
    assert "later values" not in results.verdict and results.leaderboard.beats_baseline.any()


def test_daily_parts_are_caught_though_the_study_is_of_their_months():
    days = basin()[["flow"]]
    days["smooth"] = days.flow.rolling(5, 1, True).mean()
    given = {"target": "flow", "inputs": "smooth", "resample": "monthly", "models": "climatology"}
    (warning,) = leak_warnings(contest(days, **given).task)
    assert warning.facts["columns"] == ["smooth"]
