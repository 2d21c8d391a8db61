"""A plugin's metric is shown as it declares, by a folder that no longer has the plugin."""

import io
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from rich.console import Console

from hydroarena import Metric
from hydroarena.api import run_study
from hydroarena.publish.board.documents import WRITERS
from hydroarena.publish.board.ranking import rank
from hydroarena.publish.board.sources import from_folders
from hydroarena.publish.listings import listing
from hydroarena.publish.terminal import show_study
from hydroarena.study.storage.stored import StoredStudy
from records import river

FORMAT_1 = Path(__file__).parents[1] / "format_1"
PLUGIN = """
from hydroarena import Metric, hookimpl

@hookimpl
def hydroarena_metrics():
    return [
        Metric("wet", lambda s: 0.25, "high", False, "Wet", "How wet.", ".0%", "headline"),
        Metric("dry", lambda s: 7, title="Dry", format=".2f", role="report"),
        Metric("bare", lambda s: 1),
    ]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("declared")
    (out / "mine.py").write_text(PLUGIN)
    settings = {"models": ["climatology"], "jobs": 1, "no_tracking": True, "export": "markdown"}
    run_study(river(), settings | {"plugin": out / "mine.py", "out": out / "results"})
    (out / "mine.py").unlink()
    return StoredStudy(out / "results")


def terminal(study):
    out = Console(file=io.StringIO(), width=80)
    show_study(study, out)
    return out.file.getvalue()


def test_a_role_decides_where_a_metric_is_shown(study):
    board = WRITERS["markdown"](rank(from_folders([study.folder], 1), 1))
    exported = (study.folder / "leaderboard.md").read_text("utf-8")
    for shown in (board, exported):
        assert " Wet " in shown and " 25% " in shown
    assert " Dry " in exported and " 7.00 " in exported and "Dry" not in board
    assert " Wet " in terminal(study) and "Dry" not in terminal(study)
    assert "<dt>Wet</dt><dd>How wet.</dd>" in (study.folder / "report.html").read_text("utf-8")


def test_newer_metrics_follow_every_column_of_the_first_release(study):
    *first, note = pd.read_csv(FORMAT_1 / "leaderboard.csv")
    header = list(pd.read_csv(study.folder / "leaderboard.csv"))
    assert header[: len(first) + 2] == [*first, "bare", note]
    assert header.index("wet") < header.index("dry")
    first = list(pd.read_csv(FORMAT_1 / "scores.csv"))
    assert list(pd.read_csv(study.folder / "scores.csv"))[: len(first) + 1] == [*first, "bare"]
    board = list(rank(from_folders([study.folder], 1), 1).results)
    assert board.index("job_key") == 22 < board.index("wet")


def test_headlines_make_way_in_a_terminal_before_numbers_are_cut(study, tmp_path):
    manifest = json.loads((study.folder / "manifest.json").read_text("utf-8"))
    for declared in manifest["declarations"].values():
        declared["role"] = "headline"
    shutil.copytree(study.folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    shown = terminal(StoredStudy(tmp_path))
    assert "…" not in shown and "persistence * " in shown and " skill " in shown


def test_a_folder_of_the_first_release_shows_its_metrics_as_its_own_report_does():
    study = StoredStudy(FORMAT_1)
    rows = study.leaderboard.query("horizon == 1")
    text = listing(
        rows, ["rmse", "r", "nse", "kge", "mae", "aic", "coverage"], study.metric_columns
    ).text
    (shown, *_) = re.findall(
        r"<h2>Leaderboard.*?</table>", (FORMAT_1 / "report.html").read_text("utf-8"), re.S
    )
    header, *body = [
        re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.S) for row in shown.split("<tr")[1:]
    ]
    cells = [[re.sub("<.*?>", "", cell).strip() for cell in row] for row in (header, *body)]
    assert text.equals(pd.DataFrame(cells[1:], columns=cells[0])[list(text)])


@pytest.mark.parametrize("field", [{"format": "{x.__class__}"}, {"role": "top"}])
def test_an_unknown_format_or_role_is_refused_with_the_choices(field):
    with pytest.raises(ValueError, match="of mine must be"):
        Metric("mine", len, **field)
