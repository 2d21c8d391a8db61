"""The opening of a report on several tasks."""

from dataclasses import dataclass, replace

import pandas as pd

from hydroarena.publish.formats import aligned, label_of, p_value
from hydroarena.publish.overview import Overview
from hydroarena.publish.report.boards import Board, board_of, standings_board
from hydroarena.publish.report.chart import Chart
from hydroarena.publish.report.skill_charts import mean_ranks, skill_by_horizon, skill_by_scale
from hydroarena.publish.report.survey import CHOSEN, Survey
from hydroarena.study.settings import Settings

_MOST_ROWS = 3000
_CHOSEN_COLUMNS = (
    *("task", "model", "status", "rank", "rmse", "r", "baseline", "skill", "p_alone"),
    "coverage",
)


@dataclass(frozen=True, eq=False)
class Summary:
    sentence: str
    chosen: Board
    left_out: int
    """Tasks for which `chosen` has no room."""
    standings: Board
    friedman: str
    skill: list[Chart | str]
    ranks: Chart


def summary_of(overview: Overview, survey: Survey, settings: Settings) -> Summary:
    standings, charts = overview.standings, []
    named = [CHOSEN, *(model for model in standings.table.index if model not in survey.baselines)]
    if overview.chosen["model"].nunique() == 1:  # one line, under its own name
        named[0] = overview.chosen["model"].iloc[0]
    scales, horizons = survey.by_scale.table(), survey.by_horizon.table()
    if settings.index and len(scales) > 1:
        chart = skill_by_scale(scales, named, settings.index)
        charts.append(_as_mean(chart, "stations") if len(survey.series) > 1 else chart)
    if len(horizons) > 1:
        charts.append(_as_mean(skill_by_horizon(horizons, named, survey.step), "tasks"))
    p = p_value(standings.friedman_p)
    friedman = (
        f"Friedman's test that all models rank alike has a p-value of {p}. It takes the tasks as "
        "independent, which nearby stations or the scales of one index are not."
    )
    rows = overview.chosen.head(_MOST_ROWS)
    return Summary(
        overview.sentence,
        _chosen(rows, len(survey.series) > 1),
        len(overview.chosen) - len(rows),
        standings_board(standings),
        friedman if p else "",
        charts,
        mean_ranks(standings),
    )


def _chosen(rows: pd.DataFrame, several_series: bool) -> Board:
    series = rows["series"] if several_series else [""] * len(rows)
    tasks = [", ".join(label) for label in map(label_of, series, rows["target"], rows["stratum"])]
    board = board_of(rows.assign(task=tasks), _CHOSEN_COLUMNS)
    if "RMSE" in board.text:  # each task has units of its own
        board.text["RMSE"] = [aligned([value])(value) for value in rows["rmse"]]
    return board


def _as_mean(chart: Chart | str, over: str) -> Chart | str:
    if isinstance(chart, str):
        return chart
    remark = (
        f"From the geometric mean of RMSE ratios over the {over}, for models that never failed."
    )
    return replace(chart, caption=f"{remark} {chart.caption}")
