import re
from xml.etree import ElementTree

import pandas as pd

from hydroarena.api import run_study
from hydroarena.publish.report.document import report_of
from records import river

QUICK = {"models": ["climatology"], "jobs": 1, "no_tracking": True}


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
