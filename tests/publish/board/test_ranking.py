import json
import math
import shutil
from dataclasses import replace
from itertools import permutations

import pandas as pd
import pytest

from hydroarena import InputError, compare
from hydroarena.publish.board.documents import WRITERS, format_for
from hydroarena.publish.board.ranking import rank
from hydroarena.publish.board.sources import Found, JobResult, Terms, from_folders
from hydroarena.study.storage.columns import ScoreColumn
from records import in_process, river

SCORES = ("n", "rmse", "mae", "r", "nse", "kge")
TERMS = Terms("aaaa", "2000-01-01", 0, 1)


def result(model, rmse, validation=1.0, terms=TERMS, key="key", series="river"):
    failed = math.isnan(rmse)
    scores = {name: rmse if failed or name == "rmse" else 1.0 for name in SCORES}
    return JobResult(
        *(terms, series, "flow", model, "all", "failed" if failed else "ok", model == "baseline"),
        *("study", 0, key, validation, validation, scores),
    )


def board_of(*results, ahead=1):
    return rank(Found(list(results), [], {"rmse": ScoreColumn("RMSE")}), ahead)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "flow"
    settings = {"models": "sma,ses", "horizon": 2, "trials": 2, "jobs": 1, "no_tracking": True}
    compare(river(), out=folder, **settings)
    return folder


@pytest.mark.parametrize("ahead", [1, 2])
def test_the_board_of_one_study_repeats_its_own_leaderboard(study, ahead):
    own = pd.read_csv(study / "leaderboard.csv").query("horizon == @ahead").set_index("model")
    board = rank(from_folders([study, study.parent], ahead), ahead)
    rows = board.results.set_index("model")
    for column in ("rank", "skill", *SCORES):
        assert rows[column].to_dict() == pytest.approx(own[column].to_dict())
    assert (set(rows["entries"]), board.notes) == ({1}, [])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"data_hash": "bbbb"}, "data"),
        ({"test_start": "2001-01-01"}, "test period"),
        ({"refit": 12}, "refitting"),
        ({"horizon": 3}, "horizon"),
    ],
)
def test_results_on_other_terms_are_ranked_apart(change, named):
    board = board_of(result("a", 1), result("b", 2, terms=TERMS._replace(**change)))
    assert list(board.results["rank"]) == [1, 1]
    assert board.notes == [
        f"Ranked apart: 2 sets of results for river, flow, which differ in {named}."
    ]


def test_the_same_data_under_another_name_is_the_same_task():
    board = board_of(result("a", 1), result("b", 2, series="the same river"))
    assert list(board.results["rank"]) == [1, 2]


def test_of_several_entries_validation_decides_in_any_order():
    entries = [result("a", 0.1, 3, key="lucky"), result("a", 5, 2, key="sound"), result("b", 1)]
    for order in permutations(entries):
        board = board_of(*order)
        row = board.results.set_index("model").loc["a"]
        assert (row["rmse"], row["rank"], row["entries"]) == (5, 2, 2)
        assert "more than once" in board.notes[0]


def test_an_entry_that_won_on_validation_and_then_failed_is_not_replaced():
    board = board_of(result("a", math.nan, 1, key="one"), result("a", 0.1, 2, key="two"))
    assert list(board.results["status"]) == ["failed"]


def test_skipping_or_failing_a_hard_task_gains_nothing():
    hard = {"terms": TERMS._replace(data_hash="bbbb"), "series": "hard"}
    board = board_of(
        *(result(model, 1) for model in ("steady", "absent", "broken")),
        result("baseline", 2),
        result("steady", 8, **hard),
        result("broken", math.nan, **hard),
        result("baseline", 2, **hard),
    )
    table = board.standings.set_index("model")
    assert table["mean_rank"].to_dict() == {"steady": 2, "baseline": 2.5, "absent": 3, "broken": 3}
    assert table.loc["absent", "error_ratio"] == pytest.approx(math.sqrt(1 / 2 * 8 / 2))
    assert table.loc[["absent", "broken"], ["missing", "failed"]].to_numpy().tolist() == [
        [1, 0],
        [0, 1],
    ]


def test_what_cannot_be_ranked_is_named():
    long = result("a", 1, terms=TERMS._replace(horizon=3))
    board = board_of(long, replace(long, model="a@hot", stratum="hot"), result("b", 1), ahead=2)
    assert list(board.results["model"]) == ["a"]
    assert "a@hot" in board.notes[0]
    assert "horizon below 2" in board.notes[1]
    with pytest.raises(InputError, match="horizon below 4"):
        board_of(long, ahead=4)


def test_a_stations_name_stays_text():
    name = "=cmd|<script>alert(1)</script>[x](y)"
    board = board_of(result("a", 1, series=name), result("b", math.nan, series=name))
    written = {kind: write(board) for kind, write in WRITERS.items()}
    assert written["csv"].splitlines()[1].startswith("'=cmd")
    assert "<script>alert" not in written["html"] + written["markdown"]
    assert "[x](y)" not in written["markdown"]
    rows = json.loads(written["json"])["results"]
    assert [(row["series"], row["rmse"]) for row in rows] == [(name, 1), (name, None)]


def test_a_damaged_study_is_left_out_of_a_folder_and_refused_by_name(study, tmp_path):
    shutil.copytree(study, tmp_path / "whole")
    shutil.copytree(study, tmp_path / "damaged", ignore=shutil.ignore_patterns("tasks"))
    found = from_folders([tmp_path], 1)
    assert (len(found.results), len(found.notes)) == (4, 1)
    with pytest.raises(InputError, match="missing or damaged"):
        from_folders([tmp_path / "damaged"], 1)


def test_a_studys_own_files_are_not_overwritten(study):
    with pytest.raises(InputError, match="belongs to a study"):
        format_for(study / "leaderboard.csv")


def test_the_command_prints_a_table_and_writes_files(study, tmp_path):
    shutil.copytree(study, tmp_path / "results/flow")
    shown = in_process("leaderboard", "--out", "site/index.html", "--out", "b.md", cwd=tmp_path)
    assert "climatology" in shown.stdout
    assert max(map(len, shown.stdout.splitlines())) <= 80
    assert "climatology</th>" in (tmp_path / "site/index.html").read_text("utf-8")
    assert "| climatology" in (tmp_path / "b.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "said"), [([], "results is not a folder"), (["--mlflow"], "Nothing is tracked")]
)
def test_with_nothing_to_rank_the_command_says_so(tmp_path, options, said):
    refused = in_process("leaderboard", *options, cwd=tmp_path)
    assert refused.returncode == 2
    assert said in refused.stderr
