"""`compare` in a notebook, and the example that shows it."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from hydroarena import Forecaster, InputError, Results, compare
from records import river

NAME = "<b>flow</b>"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    class Double(Forecaster):
        name, transform = "double", "none"

        def predict(self, history, horizon):
            return np.full(horizon, 2 * history.values[-1])

    flow, out = river().rename(NAME), tmp_path_factory.mktemp("study") / "<i>"
    flow["1975-03-01"] = 4000
    return compare(flow, models=[Double], trials=1, no_tracking=True, jobs=1, out=out)


def test_a_notebook_shows_the_verdict_the_warnings_and_the_board(results):
    html, chosen = results._repr_html_(), results.leaderboard.query("chosen").model.item()
    assert f"Use {chosen}" in html and results.verdict.startswith(f"Use {chosen}")
    assert "4000 in 1975-03" in html and "4000 in 1975-03" in results.verdict
    assert html.count("<tr") == 4 and NAME not in html and "<i>" not in html


def test_the_forecast_uses_a_class_from_the_notebook_and_newer_values(results, tmp_path):
    assert list(results.forecast(2, model="double").forecast) == [2 * river().iloc[-1]] * 2
    newer = river(243)[-3:].rename(NAME)
    table = results.forecast(model="double", data=newer, threshold=1e6, out=tmp_path / "f.csv")
    assert table.forecast.item() == 2 * newer.iloc[-1] and table.p_below_threshold.item() == 1
    assert list(pd.read_csv(tmp_path / "f.csv").date) == ["1990-04-01"]
    with pytest.raises(InputError, match="not installed"):
        Results.open(results.folder).forecast(model="double")


@pytest.mark.parametrize("name", ["outlook", "chances", "forecast", "skill", "reliability"])
def test_a_plot_is_svg(results, name):
    assert ElementTree.fromstring(results.plot(name)._repr_svg_()).tag.endswith("svg")


def test_an_unknown_plot_or_task_is_refused_with_the_choices(results):
    with pytest.raises(InputError, match='Did you mean "taylor"'):
        results.plot("tailor")
    with pytest.raises(InputError, match="no target in this study"):
        results.plot(target="rain")


@pytest.mark.slow
def test_the_example_runs(tmp_path):
    script = Path(__file__).parents[1] / "examples/first_outlook.py"
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    assert "Use " in done.stdout and ": median " in (tmp_path / "outlook.html").read_text("utf-8")
    assert (tmp_path / "skill.png").read_bytes().startswith(b"\x89PNG")


def test_results_do_not_speak_for_a_later_study_in_their_folder(tmp_path):
    quick = {"models": "sma", "trials": 1, "no_tracking": True, "jobs": 1, "out": tmp_path}
    first = compare(river(), **quick)
    assert compare(river(), **quick).verdict == first.verdict
    compare(river(seed=1), **quick)
    for use in (first.forecast, first.plot, first._repr_html_, lambda: first.verdict):
        with pytest.raises(InputError, match="now holds another study"):
            use()
