"""A board's sums over tasks, against figures that are worked out here."""

import io
import json
import math
import re
from itertools import combinations

import numpy as np
import pytest
from rich.console import Console
from scipy import stats

from hydroarena.publish.board import sections
from hydroarena.publish.board.documents import WRITERS, show
from hydroarena.publish.board.ranking import SuiteHeading, rank
from hydroarena.publish.board.sources import Found, JobResult, Terms
from hydroarena.publish.charts.axes import Axis
from hydroarena.publish.charts.chart import Text
from hydroarena.publish.charts.labelling import labels
from hydroarena.study.storage.columns import ScoreColumn

# None: the model is absent. NaN: it failed.
RMSE = {
    "baseline": [4, 10, 2],
    "mine": [2, 9, 2],
    "broken": [3, math.nan, 1],
    "picky": [1, None, None],
}


def board_of(errors=RMSE, suite=True, seconds=None, crps=lambda model, rmse: rmse**2):
    results = []
    for model, row in errors.items():
        for task, rmse in enumerate(row):
            if rmse is not None:
                terms = Terms(f"hash{task}", "2000-01-01", 0, 1 + task * suite)
                names = ("river", f"q{task}", model, "all", "ok" if rmse == rmse else "failed")
                job = (model == "baseline", f"lab-{min(task, 1)}", 0, "key", 1, 1)
                scores = {"n": 9, "rmse": rmse, "crps": crps(model, rmse)}
                results.append(
                    JobResult(terms, *names, *job, scores, (seconds or {}).get(model, 1))
                )
    metrics = {"rmse": ScoreColumn("RMSE"), "crps": ScoreColumn("CRPS", role="headline")}
    studies = {"lab-0": "first", "lab-1": "others"}
    heading = (
        SuiteHeading("lab", "2", "<b>Ours</b>", studies, list(errors)[1::2]) if suite else None
    )
    return rank(Found(results, [], metrics), 1, heading)


def test_a_model_takes_no_part_where_it_does_not_suit_and_wins_no_place_by_that():
    board = board_of()
    table = board.standings.set_index("model")
    assert list(table.index) == ["mine", "broken", "baseline", "picky"]
    assert list(table.mean_rank) == pytest.approx([5.5 / 3, 7 / 3, 8.5 / 3, 1])
    assert list(table.win_rate) == pytest.approx([4.5 / 7, 3 / 7, 1.5 / 7, 1])
    assert table.loc["picky", ["unsuited", "failed", "missing", "skill"]].tolist() == [
        2,
        0,
        0,
        0.75,
    ]
    assert list(board.results.query("model == 'picky'").status) == ["ok", "unsuited", "unsuited"]
    assert sections.places(board) == [
        "mine is number 1 of the 3 models that suit every task.",
        "picky suits 1 of 3 tasks, and has a mean rank of 1.0 there.",
    ]


def test_outside_a_suite_an_absent_model_still_ranks_last():
    picky = board_of(suite=False).standings.set_index("model").loc["picky"]
    assert (picky.missing, picky.unsuited, picky.mean_rank) == (2, 0, 3)


@pytest.mark.parametrize(("name", "power"), [("skill", 1), ("crpss", 2)])
@pytest.mark.parametrize(("model", "ratios"), [("mine", [0.5, 0.9, 1]), ("broken", [0.75, 1, 0.5])])
def test_skill_is_a_geometric_mean_with_students_bounds(name, power, model, ratios):
    row = board_of().standings.set_index("model").loc[model]
    low, high = stats.ttest_1samp(power * np.log(ratios), 0).confidence_interval(0.9)
    expected = [1 - stats.gmean(ratios) ** power, 1 - math.exp(high), 1 - math.exp(low)]
    assert list(row[[name, f"{name}_low", f"{name}_high"]]) == pytest.approx(expected)


def test_a_result_from_before_crps_has_no_crps_skill():
    table = board_of(crps=lambda model, rmse: math.nan if model == "mine" else rmse).standings
    assert list(table.model[table.crpss.isna()]) == ["mine"]


def test_pairwise_wins_count_the_tasks_that_both_suit():
    pairs = board_of(RMSE | {"also": [9, math.nan, 9]}).pairs.set_index(["model", "against"])
    for pair, expected in {
        ("mine", "baseline"): [2.5, 3],
        ("baseline", "mine"): [0.5, 3],
        ("mine", "broken"): [2, 3],
        ("mine", "picky"): [0, 1],
        ("broken", "also"): [2, 3],
        ("also", "broken"): [0, 3],
    }.items():
        assert list(pairs.loc[pair, ["wins", "tasks"]]) == expected


def test_seconds_include_the_models_that_one_builds_on():
    seconds = {"baseline": 1, "a": 2, "b": 4, "a+b": 8, "ensemble": 16}
    board = board_of({model: [1, 2] for model in seconds}, seconds=seconds)
    found = board.standings.set_index("model").seconds.to_dict()
    assert found == seconds | {"a+b": 10, "ensemble": 31}


def test_a_model_that_did_not_finish_every_task_has_no_time():
    assert board_of().standings.set_index("model").seconds.dropna().to_dict() == dict.fromkeys(
        ["mine", "baseline", "picky"], 1
    )


def test_every_format_has_the_same_figures_and_keeps_text_as_text():
    board = board_of()
    written = {kind: write(board) for kind, write in WRITERS.items()}
    assert "<b>Ours" not in written["html"] + written["markdown"]
    assert 'title="mine against baseline: 2.5 of 3">83<' in written["html"]
    assert "<title>mine: 23.4% in 1.00 s" in written["html"]
    assert "Not suited to it: picky." in written["html"]
    markdown = re.sub(" +", " ", written["markdown"])
    assert "| 1. mine | | 67 | 83 | 0 |" in markdown
    assert "| mine | 50.0% | 5.1% |" in markdown and "| picky | 75.0% | |" in markdown
    assert json.loads(written["json"])["suite"] == {"name": "lab", "version": "2"}


def test_a_long_name_costs_the_terminal_no_number():
    name, out = "RecursiveTabularRegressionForecaster", Console(file=io.StringIO(), width=80)
    show(board_of(RMSE | {name: RMSE["mine"]}), out)
    lines = [line for line in out.file.getvalue().splitlines() if line.startswith(name)]
    assert "23.4% (-44 to 59)" in lines[0] and "…" not in out.file.getvalue()


def test_a_suite_on_which_everything_failed_still_has_a_board():
    board = board_of({"baseline": [math.nan], "mine": [math.nan]})
    assert all("mine" in write(board) for write in WRITERS.values())
    assert "no result on one task" in sections.places(board)[0]


def test_the_names_of_dots_in_one_spot_do_not_overlap():
    x, y = Axis("", 0, 56, []), Axis("", 0, 36, [])  # in em
    marks = labels([f"model-{n}" for n in range(9)], [28] * 9, [18] * 9, x, y, "grey")
    texts = [mark for mark in marks if isinstance(mark, Text)]
    assert len(texts) == 9
    for a, b in combinations(texts, 2):
        assert abs(a.y - b.y) > 1 or abs(a.x - b.x) > 4 or a.anchor != b.anchor


def test_a_task_whose_baseline_failed_does_not_drop_out_of_the_mean_skill():
    board = board_of({"baseline": [4, math.nan], "mine": [2, 100]})
    assert (
        board.standings.skill.isna().all() and "No baseline finished on river, q1" in board.notes[0]
    )
