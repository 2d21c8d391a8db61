"""Chart each model's skill against the time that it takes."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydroarena.publish.board.standings import UNSUITED
from hydroarena.publish.charts.axes import Axis, shortened
from hydroarena.publish.charts.chart import Chart, Dots, Line, Mark
from hydroarena.publish.charts.colours import BLUE, GREY, INK, PALE, VERMILION
from hydroarena.publish.charts.labelling import labels
from hydroarena.publish.formats import percent
from hydroarena.publish.report.skill_charts import skill_axis

_QUICKEST = 0.01  # seconds


def skill_against_time(standings: pd.DataFrame, entrants: Sequence[str]) -> Chart | str:
    rows = standings.dropna(subset=["skill", "seconds"])
    if rows.empty:
        return "There is no figure of skill, which is undefined here."
    entered = rows["model"].isin(entrants)
    y = skill_axis("RMSE skill", rows["skill"].to_numpy(), rows["skill"][entered].to_numpy(), [])
    below = list(rows.loc[rows["skill"] < y.low, "model"])
    rows = rows[rows["skill"] >= y.low]
    rows = rows.assign(at=np.log10(rows["seconds"].clip(lower=_QUICKEST)))
    x = _time_axis(rows["at"])

    whole = rows[rows[UNSUITED] == 0].sort_values(["at", "skill"], ascending=[True, False])
    front = whole[whole["skill"] >= whole["skill"].cummax()]
    steps = np.repeat(front["at"].to_numpy(), 2)[1:], np.repeat(front["skill"].to_numpy(), 2)[:-1]
    marks: list[Mark] = [
        Line([x.low, x.high], [0, 0], INK, 0.8),
        Line(*steps, BLUE, 1, (4, 3), "the best for its time"),
    ]
    names = [shortened(model) for model in rows["model"]]
    marks += labels(names, rows["at"], rows["skill"], x, y, PALE)
    told = set()
    for row in rows.itertuples():
        colour, label = (GREY, "suits some tasks") if row.unsuited else (INK, "suits every task")
        if row.model in entrants:
            colour, label = VERMILION, "entered"
        tip = f"{row.model}: {percent(row.skill)} in {row.seconds:.2f} s"
        label, hollow = "" if label in told else label, bool(row.unsuited)
        told.add(label)
        marks.append(Dots([row.at], [row.skill], colour, 8, hollow, label=label, tip=tip))

    caption = "The time is that of tuning, fitting and testing, on the machine that ran them."
    if rows[UNSUITED].any():
        caption += " A hollow dot stands for fewer tasks than the others."
    if below:
        caption += f" Below the chart: {', '.join(below)}."
    return Chart("skill-by-time", "Skill against time", caption, x, y, marks, "wide")


def _time_axis(powers: pd.Series) -> Axis:
    """Make a logarithmic axis of seconds, with room for the names at both ends."""
    room = 0.15 * max(powers.max() - powers.min(), 1)
    low, high = powers.min() - room, powers.max() + room
    decades = range(math.floor(low), math.ceil(high) + 1)
    seconds = [step * 10.0**decade for decade in decades for step in (1, 3)]
    ticks = [(math.log10(at), f"{at:g}") for at in seconds if low <= math.log10(at) <= high]
    return Axis("Seconds for one task", low, high, ticks)
