"""`hydroarena forecast`: its CSV, its files and its words."""

import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from typer.testing import CliRunner

from contest import built_in
from hydroarena import InputError, compare
from hydroarena.cli.app import app
from hydroarena.publish.outlook.terminal import show_outlook
from hydroarena.publish.outlook.track_record import TrackRecord
from hydroarena.study.future.issue import issue_of
from hydroarena.study.storage.stored import StoredStudy
from records import autoregression, monthly, river

FORMAT_1 = Path(__file__).parents[2] / "format_1"
QUICK = {"trials": 2, "no_tracking": True, "jobs": 1, "models": "par"}
NAME = "<script>flow"
RIVER = river(600, phi=0.8)
THIRDS = ["p_below_normal", "p_near_normal", "p_above_normal"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A river with memory, and noise that no model can forecast."""
    place = tmp_path_factory.mktemp("outlook")
    noise = monthly(10 + np.random.default_rng(0).normal(size=600))
    pd.DataFrame({NAME: RIVER, "noise": noise}).to_csv(place / "data.csv")
    given = {"target": "all", "horizon": 2, "test": 0.4, "units": "m3/s", "out": place / "out"}
    return compare(place / "data.csv", **given, **QUICK).folder


def forecast(*arguments):
    done = CliRunner().invoke(app, ["forecast", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def on_a_terminal(folder, **given):
    out = Console(file=io.StringIO(), width=80)
    show_outlook(issue_of(StoredStudy(folder), built_in(), **given), out)
    return out.file.getvalue()


def test_the_chances_add_up_and_agree_with_the_quantiles_and_the_record(folder):
    table = forecast(folder, "--model", "par", "--quantiles", "0.37")
    old = "series,target,model,origin,date,horizon,forecast,lower,upper"
    assert ",".join(table).startswith(old)
    np.testing.assert_allclose(table[THIRDS].sum(axis=1), 1)
    row, januaries = table.iloc[0], RIVER[::12]
    assert [row.normal_low, row.normal_high] == pytest.approx(januaries.quantile([1 / 3, 2 / 3]))
    levels = f"{row.p_below_normal},{1 - row.p_above_normal}"
    options = ("--model", "par", "--quantiles", levels, "--threshold", row["q0.37"])
    again = forecast(folder, *options).iloc[0]
    assert list(again.filter(regex=r"^q0")) == pytest.approx([row.normal_low, row.normal_high])
    assert again.p_below_threshold == pytest.approx(0.37)


def test_the_files_hold_the_numbers_of_the_csv(folder, tmp_path):
    paths = [tmp_path / "new" / f"outlook.{kind}" for kind in ("csv", "JSON", "html")]
    table = forecast(folder, *(part for path in paths for part in ("--out", path)))
    pd.testing.assert_frame_equal(pd.read_csv(paths[0]), table)
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(paths[1].read_bytes())), table)
    page = paths[2].read_text("utf-8")
    assert NAME not in page and not re.search(r"(src|href)=.?http", page)
    assert page.index("<table") < page.index("<h2") and page.count("<figure") == 4
    assert f"January 2020: median {table['median'][0]:.1f} m3/s" in page


def test_a_terminal_gets_a_sentence_and_is_told_where_there_is_no_skill(folder):
    row = forecast(folder, "--model", "par", "--threshold", 8).iloc[0]
    text = on_a_terminal(folder, model="par", threshold=8, changed={"horizon": 3})
    flow, noise = " ".join(text.split()).split(" at data ")[1:]
    assert f"median {row['median']:.1f} m3/s (90% range {row.lower:.1f} to {row.upper:.1f})" in flow
    assert f"{row.p_below_threshold:.0%} chance of being below 8 m3/s" in flow
    assert re.search(r"Jan 2020 [^%]* \d+% lower.* Mar 2020 [^%]* not tested", flow)
    assert "could be chance" in noise and "not significant" in noise
    assert "significant" not in noise.replace("not significant", "")
    assert (
        "% better" not in text and "proved" not in text and "likely to be above the median" in flow
    )


def test_skill_by_season_is_that_of_the_test_forecasts(folder):
    stored = StoredStudy(folder).task_named(None, NAME)
    record, board = TrackRecord(stored, "par"), stored.leaderboard.set_index(["model", "horizon"])
    assert record.skill(1) == pytest.approx(board.crpss["par", 2])
    record.measure = "RMSE"
    tested = stored.forecasts.query("horizon == 2 and date.dt.month in (12, 1, 2)")
    rmse = ((tested.forecast - tested.observed) ** 2).groupby(tested.model).mean() ** 0.5
    assert record.skill(1, (12, 1, 2)) == pytest.approx(1 - rmse.par / rmse.climatology)


def test_a_season_without_skill_is_not_credited_with_that_of_the_year(tmp_path):
    flow = monthly(20 + autoregression(900, 0.9))
    summer = flow.index.month.isin([6, 7, 8])
    flow[summer] = 20 + np.random.default_rng(1).normal(size=summer.sum())
    (stored,) = StoredStudy(compare(flow, out=tmp_path, **QUICK | {"models": "ses"}).folder)
    record = TrackRecord(stored, "ses")
    january, july = record.standing(0, 1), record.standing(0, 7)
    assert january.better and not july.better and record.significant(0)
    assert "for July, its error was no lower than climatology's" in july.sentence


def test_an_index_has_its_classes_and_they_agree_with_below_normal(tmp_path):
    index = monthly(0.8 * autoregression(300), name="spi")
    table = forecast(compare(index, own_index=1, out=tmp_path, **QUICK).folder)
    np.testing.assert_allclose(table.p_below_normal, table.filter(like="_drought").sum(axis=1))
    np.testing.assert_allclose(table[THIRDS].sum(axis=1), 1)


def test_a_folder_in_format_1_gets_a_page(tmp_path):
    forecast(FORMAT_1, "--out", tmp_path / "old.html", "--units", "ML")
    page = (tmp_path / "old.html").read_text("utf-8")
    assert "its error (RMSE)" in page and "Values are in ML" in page


def test_out_replaces_neither_data_nor_results(folder):
    for path in (folder / "forecasts.csv", folder / "report.html", folder.parent / "data.csv"):
        before = path.read_bytes()
        with pytest.raises(InputError, match="another name"):
            forecast(folder, "--out", path)
        assert path.read_bytes() == before
    with pytest.raises(InputError, match=r"as \.html"):
        forecast(folder, "--out", folder / "outlook.pdf")


@pytest.mark.slow
def test_the_page_fits_a_phone(folder, tmp_path):
    from playwright.sync_api import sync_playwright

    forecast(folder, "--out", tmp_path / "outlook.html", "--threshold", 5, "--horizon", 12)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 375, "height": 700})
        page.goto((tmp_path / "outlook.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        browser.close()
