"""Skill by model, and against the horizon or an index's scale."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydroarena.evaluation.judging.across import Standings
from hydroarena.publish.charts.axes import Axis, count_axis, name_axis, number_axis, shortened
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, Text, segments
from hydroarena.publish.charts.colours import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    STROKES,
    stroke,
)
from hydroarena.publish.formats import listed, percent

_MOST_DOTS = 24


def skill_by_model(board: pd.DataFrame, ahead: str) -> Chart | str:
    rows = board[board["skill"].notna()]
    if rows.empty:
        return "There is no figure of skill, which is undefined here."
    skill, low, high = (rows[name].to_numpy(float) for name in ("skill", "skill_low", "skill_high"))
    chosen, top = rows["chosen"].to_numpy(bool), rows["top_set"].to_numpy(bool)
    baseline, at = rows["baseline"].iloc[0], -np.arange(len(rows))
    x = skill_axis(f"Skill against {baseline}", skill, skill[chosen], [low, high])
    y, shown = name_axis(list(rows["model"])), skill >= x.low
    marks: list[Mark] = [Line([0, 0], [y.low, y.high], INK, 0.8)]
    groups = (
        ("chosen", chosen, BLUE, 9, False),
        ("in the top set", top & ~chosen, INK, 7, False),
        ("worse on a typical date" if top.any() else "not tested", ~top & ~chosen, GREY, 7, True),
    )
    for label, members, colour, size, hollow in groups:
        if (here := members & shown).any():
            marks.append(
                Line(segments(low[here], high[here]), segments(at[here], at[here]), colour)
            )
            marks.append(Dots(skill[here], at[here], colour, size, hollow, label=label))
    marks += [
        Text(x.low, row, f"← {percent(value, 0)}".replace("-", "−"), "start")
        for row, value in zip(at[~shown], skill[~shown], strict=True)
    ]
    caption = f"By how much each model's RMSE is below that of {baseline}, {ahead}."
    if np.isfinite(low).any():
        caption += " Bars are 90% intervals for each model taken alone."
    return Chart("skill", "Skill", caption, x, y, marks, "rows")


def skill_by_horizon(
    skill: pd.DataFrame, named: Sequence[str], step: str, most: int = len(STROKES)
) -> Chart | str:
    """Chart `skill`, which has a row for each lead time and a column for each model.

    `most` are named.
    """
    x = count_axis(f"{step.capitalize()}s ahead", int(skill.index.max()))
    return _curves("horizon", "Skill by lead time", x, skill, named, most)


def skill_by_scale(skill: pd.DataFrame, named: Sequence[str], index: str) -> Chart | str:
    """Chart `skill`, which has a row for each of the index's scales, at even spacing."""
    ticks = [(position, str(scale)) for position, scale in enumerate(skill.index)]
    x = Axis(f"Scale of {index.upper()}, in months", -0.3, len(ticks) - 0.7, ticks)
    return _curves("scale", "Skill against scale", x, skill.reset_index(drop=True), named)


def _curves(
    name: str,
    title: str,
    x: Axis,
    skill: pd.DataFrame,
    named: Sequence[str],
    most: int = len(STROKES),
) -> Chart | str:
    skill = skill.dropna(axis=1, how="all").astype(float)
    named = [model for model in dict.fromkeys(named) if model in skill][:most]
    if not named:
        return f"There is no figure of {title.lower()}, since skill is undefined here."
    at, values = skill.index.to_numpy(float), skill.to_numpy()
    y = skill_axis("Skill", values, skill[named].to_numpy(), [])
    marks: list[Mark] = [
        Line(at, skill[model], PALE, 0.9, label="" if position else "other models")
        for position, model in enumerate(skill.columns.drop(named))
    ]
    marks.append(Line([x.low, x.high], [0, 0], INK, 0.8))
    for position, model in enumerate(named):
        colour, dashes = stroke(position)
        marks.append(Line(at, skill[model], colour, 2, dashes, shortened(model)))
        if len(at) <= _MOST_DOTS:
            marks.append(Dots(at, skill[model], colour, 5.5))
    caption = f"Zero is the baseline that was best on validation at that {name}."
    if np.nanmin(values) < y.low:
        caption += " The weakest models run off the bottom."
    return Chart(f"skill-by-{name}", title, caption, x, y, marks)


def skill_axis(label: str, skill: np.ndarray, kept: np.ndarray, ends: list[np.ndarray]) -> Axis:
    """Make a skill axis that is cut off below, as one hopeless model would squash the others."""
    floor = np.nanmin([-0.5, 2.5 * np.nanmedian(skill), *kept.ravel()])
    inside = skill >= floor
    values = [skill[inside], *(np.maximum(end[inside], floor) for end in ends)]
    cut = [] if inside[np.isfinite(skill)].all() else [floor]
    return number_axis(label, *values, cut, [-0.01, 0.01], most=6, percent=True)


def mean_ranks(standings: Standings) -> Chart | str:
    if (ranks := standings.tested).empty:
        return "There is no figure of mean ranks, since no model has a rank on every task."
    y, marks = name_axis(list(ranks.index)), list[Mark]()
    caption = "By RMSE one step ahead, over all tasks; 1 is best."
    if left_out := list(standings.table.index.drop(ranks.index)):
        caption += f" Ranked without {listed(left_out)}, as unsuited to some tasks or disqualified."
    x = count_axis("Mean rank", len(ranks))
    if np.isfinite(standings.critical_difference):
        reach = [ranks.iloc[0], min(ranks.iloc[0] + standings.critical_difference, x.high)]
        marks.append(Band(reach, y.low, y.high, ORANGE, 0.16, "within chance of the first"))
        caption += " The shading spans Nemenyi's critical difference at the 5% level."
    marks.append(Dots(ranks, -np.arange(len(ranks)), INK))
    return Chart("mean-ranks", "Mean ranks", caption, x, y, marks, "rows")
