"""Every claim in words, tables and figures is true of the forecast that it stands beside."""

import html
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from sklearn.linear_model import Ridge

from contest import built_in
from hydroarena import Forecaster, InputError, adapt, compare
from hydroarena.publish.listings import leaderboard
from hydroarena.publish.outlook.briefing import briefings_of
from hydroarena.publish.overview import standings_of
from hydroarena.publish.terminal import show_study
from hydroarena.study.future.issue import issue_of
from hydroarena.study.storage.stored import StoredStudy
from records import autoregression, monthly, river

QUICK = {"trials": 2, "no_tracking": True, "jobs": 1}


def text_of(path):
    body = path.read_text("utf-8").partition("<main>")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", body)).split())


def outlook_of(results, **options):
    results.forecast(out=results.folder / "outlook.html", **options)
    return text_of(results.folder / "outlook.html")


@pytest.fixture(scope="module")
def persistent(tmp_path_factory):
    """Persistence is the better baseline at first, and climatology a year ahead."""
    ridge = adapt(Ridge(), name="ridge", space={"alpha": (0.1, 10.0)})
    out, models = tmp_path_factory.mktemp("persistent"), ["ses", "par", ridge]
    flow = monthly(20 + autoregression(480, 0.8))
    return compare(flow, models=models, horizon=12, out=out, export="latex", **QUICK)


def test_each_skill_further_ahead_stands_under_its_own_baseline(persistent):
    out = Console(file=io.StringIO(), width=80)
    show_study(StoredStudy(persistent.folder), out)
    tables = re.findall(r"Skill against (\w+), by months ahead:\nmodel(.*)", out.file.getvalue())
    shown = {int(horizon): baseline for baseline, row in tables for horizon in row.split()}
    baselines = persistent.leaderboard.groupby("horizon").baseline.first()
    assert shown == baselines[[1, 2, 3, 6, 12]].to_dict()
    assert (shown[1], shown[12]) == ("persistence", "climatology")


def test_the_tested_score_and_its_deciding_p_value_stand_beside_the_result(persistent):
    study = StoredStudy(persistent.folder)
    for _, rows in study.leaderboard.groupby("horizon"):
        shown = leaderboard(rows, study.metric_columns, "rmse")
        at = list(shown.text).index("Typical gain")
        assert shown.text.columns[at + 1] == "Adjusted p"
        assert list(shown.values["Adjusted p"] < 0.05) == list(rows.beats_baseline)


def test_the_methods_say_what_the_trials_really_varied(persistent):
    methods = text_of(persistent.folder / "report.html").partition("paste into a paper.")[2]
    outcomes = next(iter(StoredStudy(persistent.folder))).outcomes
    first, second = outcomes["ridge"].trials
    assert first.settings == second.settings and first.transform != second.transform
    assert "ridge, only the transform varied" in methods and "hyperparameters" not in methods


def test_the_caption_and_the_methods_give_the_top_set_one_level(persistent):
    caption = (persistent.folder / "leaderboard.tex").read_text("utf-8")
    methods = text_of(persistent.folder / "report.html").partition("paste into a paper.")[2]
    assert r"90\% top set" in caption and "90% top set" in methods and "95%" not in methods


def test_every_model_can_be_found_in_the_exported_taylor_diagram(persistent):
    svg = ElementTree.fromstring(persistent.plot("taylor")._repr_svg_())
    texts = ["".join(node.itertext()).strip() for node in svg.iter() if node.tag.endswith("text")]
    for number, model in enumerate(persistent.leaderboard.query("horizon == 1").model, 1):
        (key,) = [text for text in texts if text.startswith(f"{number} {model}")]
        assert str(number) in texts or key.endswith("(not drawn)")


def test_a_taylor_diagram_shows_the_horizon_that_was_asked_for(persistent):
    rows = persistent.forecasts.query("horizon == 3 and model == 'ses'")
    marks = persistent.plot("taylor", horizon=3)._chart.marks
    (dot,) = [mark for mark in marks if getattr(mark, "tip", "") == "ses"]
    centred = (rows.forecast - rows.observed).std() / rows.observed.std()
    assert np.hypot(dot.x[0] - 1, dot.y[0]) == pytest.approx(centred)
    with pytest.raises(InputError, match="tested horizons 1 to 12, and not 99"):
        persistent.plot("taylor", horizon=99)


def test_the_outlook_carries_the_warning_of_the_report(tmp_path):
    flow = river(360)
    flow.iloc[-72:] += 30 + 4 * np.cumsum(np.random.default_rng(0).normal(size=72)).clip(-5)
    results = compare(flow, models="climatology", out=tmp_path, **QUICK)
    warning = re.search(r"The test period speaks against it: [^,]*,", results.verdict)[0]
    assert results.verdict.startswith("Use climatology, with care")
    assert f"Use climatology with care. {warning}" in outlook_of(results)


def test_the_outlook_says_that_its_skill_assumed_perfect_weather(tmp_path):
    class Rain(Forecaster):
        name, transform = "rain", "none"

        def predict(self, history, horizon):
            return np.full(horizon, history.values.mean())

    data = pd.DataFrame({"flow": river(), "rain": river(241, seed=1)})
    results = compare(data, target="flow", known="rain", models=[Rain], out=tmp_path, **QUICK)
    assert "assume perfect weather forecasts" in outlook_of(results, model="rain")


def test_a_water_year_is_named_by_its_months(tmp_path):
    flow = river(549).set_axis(pd.date_range("1970-01", "2015-09", freq="MS"))
    annual = {"resample": "annual", "first_month": 10, "models": "sma"}
    assert "October 2015 to September 2016: median" in outlook_of(
        compare(flow, out=tmp_path, **annual, **QUICK)
    )


def test_a_title_names_the_quantity_and_the_place(tmp_path):
    river().to_csv(tmp_path / "Walker.csv")
    results = compare(tmp_path / "Walker.csv", total=4, models="sma", out=tmp_path / "o", **QUICK)
    for page in (text_of(results.folder / "report.html"), outlook_of(results)):
        assert "4-month total of flow at Walker" in page[:80]
    (briefing,) = briefings_of(issue_of(StoredStudy(results.folder), built_in(), model="sma"))
    assert "for periods ending in April" in briefing.standings[0].sentence


def rows_of(errors):
    """Leaderboard rows from each model's RMSE by task. None is absent, and "leak" a leak."""
    rows = [
        {"task": task, "model": model, "baseline": "base"}
        | ({"status": "leak"} if rmse == "leak" else {"status": "ok", "rmse": rmse})
        for model, row in errors.items()
        for task, rmse in enumerate(row)
        if rmse is not None
    ]
    return pd.DataFrame(rows)


def test_a_model_that_does_not_suit_a_station_has_not_failed_there():
    rows = rows_of({"base": [2, 2, 2, 2], "par": [3, 3, 3, 3], "gr2m": [1, 1, 1, None]})
    gr2m = standings_of(rows, ["task"]).table.loc["gr2m"]
    assert list(gr2m[["failed", "unsuited", "mean_rank", "error_ratio"]]) == [0, 1, 1, 0.5]


def test_a_model_that_used_later_data_stays_outside_the_ranks_and_their_test():
    honest = {"base": [2, 3, 2], "par": [1, 1, 1], "ses": [3, 2, 3]}
    alone = standings_of(rows_of(honest), ["task"])
    beside = standings_of(rows_of(honest | {"cheat": ["leak", "leak", 0.1]}), ["task"])
    assert beside.friedman_p == alone.friedman_p and beside.tested.equals(alone.tested)
    cheat = beside.table.iloc[-1]
    assert cheat.name == "cheat" and cheat.leaked == 2 and cheat.failed == 0
    assert cheat[["mean_rank", "error_ratio"]].isna().all()
