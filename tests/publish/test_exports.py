import re
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

from hydroarena.api import run_study
from hydroarena.publish.report.chart import Axis, Chart, Line
from hydroarena.publish.report.document import report_of
from hydroarena.publish.report.files import figure_files, figure_of
from records import river

QUICK = {"models": ["climatology"], "jobs": 1, "no_tracking": True}
NAMES = ["<script>alert(1)</script>", "=1+1", "_a_b & 50%", r"$\x$ --", "زاینده‌رود"]


def chart_named(name):
    axis = Axis(name, 0, 1, [(0.5, name)])
    return Chart("c", "C", "", axis, axis, [Line([0, 1], [0, 1], label=name)])


def test_exports_are_written_on_request_and_go_when_no_longer_asked_for(tmp_path):
    record, settings = river().rename("a_b & 50%"), QUICK | {"out": tmp_path}
    study = run_study(record, settings | {"export": "svg,markdown,latex"})
    rmse = f"{study.leaderboard['rmse'].iloc[0]:.3f}"
    markdown = (tmp_path / "leaderboard.md").read_text(encoding="utf-8")
    latex = (tmp_path / "leaderboard.tex").read_text(encoding="utf-8")
    assert r"a\_b &amp; 50%" in markdown and rmse in markdown
    assert r"a\_b \& 50\%" in latex and rmse in latex
    figures = list((tmp_path / "figures").iterdir())
    assert {"forecast", "skill", "scatter", "taylor"} <= {f.stem.split("-")[-1] for f in figures}
    assert all(ElementTree.parse(figure).getroot().tag.endswith("svg") for figure in figures)

    run_study(record, settings)
    assert not [*tmp_path.glob("figures/*"), *tmp_path.glob("leaderboard.[mt]*")]


def test_figure_names_are_safe_and_distinct(tmp_path):
    frame = pd.DataFrame({"../a": river(96), "a?": river(96, 1)})
    study = run_study(frame, QUICK | {"target": "all", "out": tmp_path})
    names = [name for name, _ in report_of(study).charts()]
    assert len(set(names)) == len(names) and all(re.fullmatch(r"\w[\w-]*", n) for n in names)
    assert sum("forecast" in name for name in names) == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_drawn_as_it_is_written(name):
    files = dict(figure_files(chart_named(name), ["svg", "png"]))
    assert files["png"].startswith(b"\x89PNG")
    assert not [e for e in ElementTree.fromstring(files["svg"]).iter() if "script" in e.tag]
    assert [text.get_text() for text in figure_of(chart_named(name)).legends[0].texts] == [name]


def test_the_callers_matplotlib_settings_neither_matter_nor_change():
    first = dict(figure_files(chart_named("flow"), ["svg"]))
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        assert dict(figure_files(chart_named("flow"), ["svg"])) == first
        assert matplotlib.rcParams["font.size"] == 30
