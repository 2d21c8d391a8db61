"""The outlook's two figures: the fan against the normal range, and the chances."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydroarena.calendars import PANDAS_FREQUENCIES
from hydroarena.publish.charts.axes import Axis, date_axis, days, name_axis, number_axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, Text
from hydroarena.publish.charts.colours import BLUE, GREY, INK, ORANGE, PALE
from hydroarena.publish.outlook.briefing import CATEGORIES, Briefing
from hydroarena.publish.outlook.wording import chances
from hydroarena.sdk.distribution import quantiles_at
from hydroarena.study.future.chances import NORMAL_COLUMNS, normal_range

_RECENT = {1: 25, 12: 18, 52: 40, 365: 45}
_NARROWEST_LABELLED = 0.11


def fan(briefing: Briefing) -> Chart:
    issued = briefing.issued
    outlook, table, task = issued.outlook, issued.table, issued.outlook.task
    length = task.history.season_length
    recent = task.history.target.iloc[-max(_RECENT[length], len(table)) :]
    ahead = task.dates[-1]
    dates = pd.date_range(recent.index[0], ahead[-1], freq=PANDAS_FREQUENCIES[length], unit="us")
    low, high = normal_range(task, dates.to_numpy())
    quartiles = quantiles_at(outlook.quantiles, [0.25, 0.75]).T
    # One step ahead, the fan opens from the last value. A total shares no step with that value.
    joined = not task.lead and len(table) == task.horizon
    x = days(np.append(recent.index[-1:].to_numpy(), ahead) if joined else ahead)

    def path(values: ArrayLike) -> np.ndarray:
        placed = np.full(task.horizon, np.nan)
        placed[outlook.steps] = values
        return np.append(recent.iloc[-1], placed) if joined else placed

    def band(lower: ArrayLike, upper: ArrayLike, opacity: float, label: str) -> list[Band]:
        if joined:
            return [Band(x, path(lower), path(upper), BLUE, opacity, label)]
        reach = 0.35 * np.diff(days(dates.to_numpy()[:2]))[0]
        return [
            Band([at - reach, at + reach], bottom, top, BLUE, opacity, "" if n else label)
            for n, (at, bottom, top) in enumerate(np.column_stack([x[outlook.steps], lower, upper]))
        ]

    past, time = days(recent.index.to_numpy()), date_axis(dates.to_numpy())
    time = replace(time, high=time.high + 0.03 * time.span)
    marks: list[Mark] = [
        Band(days(dates.to_numpy()), low, high, GREY, 0.25, "normal range"),
        *band(table["lower"], table["upper"], 0.16, f"{100 * issued.level:g}% range"),
        *band(quartiles[0], quartiles[1], 0.3, "50% range"),
        Line(past, recent.to_numpy(), INK, 1.6, label="observed"),
        Dots(past, recent.to_numpy(), INK, 3.5),
        Line(x, path(table["median"]), BLUE, 2, label="median"),
        Dots(x[int(joined) :][outlook.steps], table["median"].to_numpy(), BLUE, 5),
    ]
    limit = [] if issued.threshold is None else [issued.threshold]
    if limit:
        marks.append(Line([time.low, time.high], limit * 2, ORANGE, 1.6, (4, 3), "threshold"))
    y = number_axis(task.label, recent, low, high, table["lower"], table["upper"], limit, most=6)
    caption = f"The recent record and the forecast by {outlook.model}."
    if task.window:
        caption += f" Each {task.window.kind} stands at the end of its period."
    return Chart("outlook", "Outlook", caption, time, y, marks, "wide")


def chance_bars(briefing: Briefing) -> Chart | str:
    rows = [row for row in briefing.rows if pd.notna(row[NORMAL_COLUMNS[0]])]
    if not rows:
        return "The record has too few values at this time of year to say what is normal."
    looks = list(zip(CATEGORIES, (ORANGE, PALE, BLUE), (0.75, 0.55, 0.45), strict=True))
    marks: list[Mark] = []
    for position, row in enumerate(rows):
        shares = [row[name] for name in NORMAL_COLUMNS]
        edges, y = np.cumsum([0, *shares]), -position
        for at, ((name, colour, opacity), text) in enumerate(
            zip(looks, chances(shares), strict=True)
        ):
            label = "" if position else f"{name} normal"
            marks.append(Band(edges[at : at + 2], y - 0.42, y + 0.42, colour, opacity, label))
            if shares[at] >= _NARROWEST_LABELLED:
                marks.append(Text(edges[at : at + 2].mean(), y, text))
    x = Axis("", 0, 1, [(0, "0"), (0.5, "50%"), (1, "100%")])
    y_axis = name_axis([briefing.when(row, brief=True) for row in rows])
    caption = "Without a forecast, each would be about a third."
    if briefing.classes is not None:
        caption = "Without a forecast, they would be about 16%, 68% and 16%."
    return Chart("chances", "Chances", caption, x, y_axis, marks, "rows")
