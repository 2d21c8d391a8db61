import html
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from hydroarena.api import run_study
from hydroarena.publish.report.document import report_of
from records import autoregression, river, weather

SCRIPT = "<script>alert(1)</script>"
BROKEN = """
from hydroarena import Forecaster, hookimpl

class Broken(Forecaster):
    name = "broken"

    def predict(self, history, horizon):
        raise RuntimeError("<b>no</b> forecast")

@hookimpl
def hydroarena_models():
    return [Broken]
"""


def study_of(data, out, **settings):
    given = {"models": ["par"], "trials": 2, "jobs": 1, "no_tracking": True, "out": out}
    with warnings.catch_warnings(record=True, action="always") as caught:
        study = run_study(data, given | settings)
    assert not [warning for warning in caught if "publish" in warning.filename]
    return study


def page_of(study):
    return (study.folder / "report.html").read_text(encoding="utf-8")


def text_of(study):
    body = page_of(study).partition("<main>")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", body)).split())


def chart_of(study, ending):
    return next(chart for name, chart in report_of(study).charts() if name.endswith(ending))


@pytest.fixture(scope="module")
def flow(tmp_path_factory):
    out = tmp_path_factory.mktemp("flow")
    (out / "broken.py").write_text(BROKEN)
    models = {"models": "par,sma,broken", "plugin": out / "broken.py"}
    return study_of(river().rename(SCRIPT), out / "results", horizon=3, test=48, **models)


def test_names_and_messages_stay_plain_text(flow):
    assert SCRIPT in text_of(flow) and "<b>no</b> forecast" in text_of(flow)
    assert page_of(flow).count("<script") == 1 and "<b>no</b>" not in page_of(flow)


def test_the_methods_follow_the_settings_and_the_split(flow):
    methods = text_of(flow).partition("to paste into a paper.")[2]
    assert "the last 48 months were kept for testing (1986-01 to 1989-12)" in methods
    assert "(1970-01 to 1989-12) were compared" in methods
    assert "at most 2 trials" in methods and "1 to 3 months ahead" in methods
    assert "ensemble" not in methods and "hybrid" not in methods
    assert "tuning stopped" not in methods


def test_the_methods_say_if_tuning_stopped_early(tmp_path):
    noise = np.random.default_rng(0).normal(size=6000)
    days = pd.Series(noise, pd.date_range("1990", periods=6000), name="level")
    given = {"models": "sma", "trials": 20, "model": {"sma": {"tune": {"window": [300, 301]}}}}
    assert "A model's tuning stopped once" in text_of(study_of(days, tmp_path, **given))


def test_the_time_figure_shows_the_exported_forecasts(flow):
    [task] = flow
    rows = task.forecasts.query("horizon == 1 and model == @task.chosen()")
    marks = {mark.label: mark for mark in chart_of(flow, "forecast").marks}
    band, observed, forecast = marks["90% interval"], marks["observed"], marks[task.chosen()]
    np.testing.assert_allclose(observed.y, river().iloc[-48:])
    np.testing.assert_allclose([band.low, forecast.y], rows[["lower", "forecast"]].T)
    assert list(pd.to_datetime(observed.x, unit="D")) == list(river().index[-48:])


def test_distance_in_the_taylor_diagram_is_the_centred_rmse(flow):
    [task] = flow
    rows = task.forecasts.query("horizon == 1 and model == 'par'")
    [dot] = [mark for mark in chart_of(flow, "taylor").marks if getattr(mark, "tip", "") == "par"]
    expected = (rows["forecast"] - rows["observed"]).std() / rows["observed"].std()
    assert np.hypot(dot.x[0] - 1, dot.y[0]) == pytest.approx(expected)


def test_residual_checks_are_on_the_one_step_test_errors(flow):
    from statsmodels.tsa.stattools import acf

    [task] = flow
    rows = task.forecasts.query("horizon == 1 and model == @task.chosen()")
    sticks = chart_of(flow, "errors-acf").marks[-1]
    expected = acf(rows["forecast"] - rows["observed"], nlags=5)[1:]
    np.testing.assert_allclose(sticks.y[1::3][:5], expected)


def test_a_constant_series_gets_reasons_instead_of_numbers(tmp_path):
    text = text_of(study_of(river() * 0 + 3, tmp_path))
    assert "R, where the observations are constant" in text
    assert "There is no Taylor diagram" in text and "The errors do not vary" in text


def test_three_annual_test_points_are_too_few_to_check(tmp_path):
    years = pd.Series(autoregression(30), pd.date_range("1980", periods=30, freq="YS"), name="q")
    assert "3 errors are too few" in text_of(study_of(years, tmp_path, models=["sma"], test=3))


def test_a_drought_study_shades_classes_and_shows_skill_against_scale(tmp_path):
    study = study_of(weather(), tmp_path, index="spei", scales=[3, 12], latitude=40)
    assert "Skill against scale" in text_of(study) and "Thornthwaite method" in text_of(study)
    shades = {mark.label: mark for mark in chart_of(study, "forecast").marks}
    assert (shades["severe drought"].low, shades["severe drought"].high) == (-2, -1.5)
    [line] = [m for m in chart_of(study, "skill-by-scale").marks if m.label == "par"]
    expected = study.leaderboard.query("model == 'par'")["skill"]
    np.testing.assert_allclose(line.y, expected)


def test_a_stratum_is_drawn_on_its_own_months(tmp_path):
    study = study_of(river(), tmp_path, strata="hot=5-9")
    [observed] = [m for m in chart_of(study, "hot-forecast").marks if m.label == "observed"]
    drawn = pd.to_datetime(observed.x[np.isfinite(observed.y)], unit="D")
    assert set(drawn.month) == {5, 6, 7, 8, 9}


def test_many_stations_get_a_small_summary(tmp_path):
    table = pd.concat({f"s{k}": river(96, k) for k in range(9)}, names=["station"]).reset_index()
    study = study_of(table, tmp_path, station_column="station", models=["climatology"])
    assert "--station NAME" in text_of(study) and "Residual checks" not in text_of(study)
    assert len(page_of(study)) < 30_000


@pytest.mark.slow
def test_in_a_browser_it_sorts_fits_a_phone_and_a_laptop_and_asks_for_nothing(flow):
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    address, requests, complaints = (flow.folder / "report.html").resolve().as_uri(), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_viewport_size({"width": 390, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.goto(address)

        board = page.locator("table.sortable").first
        rows = flow.leaderboard.query("horizon == 1")
        for ascending in (True, False):
            board.get_by_role("button", name=re.compile("^CRPS")).click()
            shown = [name.rstrip(" *") for name in board.locator("tbody th").all_inner_texts()]
            assert shown == list(rows.sort_values("crps", ascending=ascending)["model"])

        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("details:not([open])").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.set_viewport_size({"width": 1280, "height": 800})
        tables = "[...document.querySelectorAll('.scroll')].map(e => e.scrollWidth - e.clientWidth)"
        assert set(page.evaluate(tables)) == {0}
    assert requests == [address] and not complaints
