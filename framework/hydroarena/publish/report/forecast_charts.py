"""Forecasts beside what happened, one step ahead on the test period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.drought import CLASS_BREAKS, CLASS_NAMES
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import Task
from hydroarena.publish.charts.axes import Axis, date_axis, days, number_axis, round_numbers
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, Text, segments
from hydroarena.publish.charts.colours import BLUE, GREY, INK, PALE, VERMILION

_MOST_STEPS = 400
_CORRELATIONS = (-0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.8, 0.9, 0.95, 0.99)
_WIDEST_DEVIATION = 2.0
_DROUGHT_SHADES = (("#b35806", 0.42), ("#e08214", 0.3), ("#fdb863", 0.24))


@dataclass(frozen=True, eq=False)
class Tested:
    """A task's test period, one step ahead. Dates that were not scored hold NaN."""

    task: Task
    months: tuple[int, ...]

    @property
    def dates(self) -> np.ndarray:
        return self.task.dates[self.task.split.test.origins, 0]

    @property
    def observed(self) -> np.ndarray:
        return self.of(self.task.observed)

    def of(self, forecasts: np.ndarray | None) -> np.ndarray:
        assert forecasts is not None
        block = self.task.split.test
        scored = self.task.scored(block, self.months)[block.origins, 0]
        return np.where(scored, forecasts[block.origins, 0], np.nan)


def over_time(tested: Tested, outcome: Outcome, level: float, is_index: bool) -> Chart:
    task, shown = tested.task, slice(-_MOST_STEPS, None)
    dates, observed = tested.dates, tested.observed
    series = (observed, tested.of(outcome.forecast), *map(tested.of, outcome.interval(task, level)))
    step = STEP_NAMES[task.history.season_length]
    span = "the test period"
    if len(dates) > _MOST_STEPS:
        end = max(int(np.flatnonzero(np.isfinite(observed))[-1]) + 1, _MOST_STEPS)
        shown, span = slice(end - _MOST_STEPS, end), f"{_MOST_STEPS} {step}s at the end of {span}"
    observed, forecast, lower, upper = (values[shown] for values in series)
    x, time = days(dates[shown]), date_axis(dates[shown])
    reach = [-2.3, 2.3] if is_index else []
    y = number_axis(task.label, observed, forecast, lower, upper, reach, most=7)
    marks: list[Mark] = [
        Band(x, lower, upper, label=f"{100 * level:g}% interval"),
        Line(x, observed, INK, 1.1, label="observed"),
        Line(x, forecast, BLUE, 1.7, label=outcome.name),
    ]
    known = np.pad(np.isfinite(observed), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():  # a line needs two points
        marks += [
            Line(segments(x[alone], x[alone]), segments(lower[alone], upper[alone]), "#b3d5e8", 3),
            Dots(x[alone], observed[alone], INK, 4),
            Dots(x[alone], forecast[alone], BLUE, 4),
        ]
    if is_index:
        marks = [*_drought_classes(time, y), *marks]
    caption = f"Forecasts by {outcome.name}, one {step} ahead, over {span}."
    return Chart("forecast", "Observed and forecast", caption, time, y, marks, "wide")


def _drought_classes(time: Axis, y: Axis) -> list[Band]:
    edges = (y.low, *CLASS_BREAKS)
    return [
        Band([time.low, time.high], edges[k], edges[k + 1], *_DROUGHT_SHADES[k], CLASS_NAMES[k])
        for k in (2, 1, 0)
    ]


def scatter(tested: Tested, outcome: Outcome) -> Chart:
    observed, forecast, target = tested.observed, tested.of(outcome.forecast), tested.task.label
    x = number_axis(f"Observed {target}", observed, forecast)
    y = Axis(f"Forecast {target}", x.low, x.high, x.ticks)
    marks: list[Mark] = [
        Line([x.low, x.high], [x.low, x.high], GREY, 1, (4, 3)),
        Dots(observed, forecast, size=5.5 if len(observed) < 600 else 3, opacity=0.6),
    ]
    caption = f"By {outcome.name}, one step ahead. A perfect forecast lies on the dashed line."
    return Chart("scatter", "Forecast against observed", caption, x, y, marks, "equal")


def taylor(tested: Tested, outcomes: dict[str, Outcome], board: pd.DataFrame) -> Chart | str:
    """Taylor (2001). The radius is the ratio of standard deviations; the angle's cosine is R."""
    passed = board[board["status"] == "ok"]
    known, points = np.isfinite(tested.observed), []
    for row in passed.to_dict("records"):
        pair = np.array([tested.observed, tested.of(outcomes[row["model"]].forecast)])[:, known]
        varies = (np.ptp(pair, axis=1) > 1e-10 * np.abs(pair).max(axis=1)).all()
        if varies and (radius := pair[1].std() / pair[0].std()) <= _WIDEST_DEVIATION:
            r = np.corrcoef(pair)[0, 1]
            points.append((radius * r, radius * np.sqrt(max(1 - r**2, 0)), row))
    if not points:
        return "There is no Taylor diagram: it needs observations and forecasts that vary alike."
    edge = max(1.25, np.ceil(4 * max(np.hypot(x, y) for x, y, _ in points) + 0.2) / 4)
    lowest = min(x / np.hypot(x, y) for x, y, _ in points)
    least = max((r for r in _CORRELATIONS if r <= min(lowest, 0)), default=-1)
    marks = _taylor_frame(edge, least)

    roles = {
        "other models": Dots([], [], GREY, 7, opacity=0.8),
        "baseline": Dots([], [], VERMILION, 9, hollow=True),
        "chosen": Dots([], [], BLUE, 9),
    }
    for role, look in roles.items():
        members = [point for point in points if _role(point[2]) == role]
        for position, (x, y, row) in enumerate(members):
            label = "" if position else role if look.colour == GREY else f"{row['model']} ({role})"
            style = (look.colour, look.size, look.hollow, look.opacity)
            marks.append(Dots([x], [y], *style, label=label, tip=row["model"]))
    marks += [Dots([1], [0], INK, 9, label="observed"), *_rank_labels(points, edge)]

    ticks = [(tick, f"{tick:g}") for tick in round_numbers(0, edge, 5)]
    across = Axis("Standard deviation / observed", (1.2 * least - 0.04) * edge, 1.15 * edge, ticks)
    up = Axis("", 0, 1.12 * edge, [])
    caption = (
        "The nearer to the observed point, the better: dashed arcs mark a centred RMSE of 0.5 and "
        "1 observed standard deviations. Numbers by the points are ranks."
    )
    if left_out := len(passed) - len(points):
        caption += f" Left out, as constant or far too variable: {left_out} of the models."
    return Chart("taylor", "Taylor diagram", caption, across, up, marks, "equal")


def _role(row: dict) -> str:
    if row["chosen"]:
        return "chosen"
    return "baseline" if row["model"] == row["baseline"] else "other models"


def _taylor_frame(edge: float, least: float) -> list[Mark]:
    angles, half = np.linspace(0, np.arccos(least), 60), np.linspace(0, np.pi, 90)
    cosines = np.array([r for r in _CORRELATIONS if r >= least])
    sines = np.sqrt(1 - cosines**2)
    marks: list[Mark] = [Line(segments(0, edge * cosines), segments(0, edge * sines), PALE, 0.7)]
    for radius in (*np.arange(0.5, edge, 0.5), edge):
        colour = GREY if radius in (1, edge) else PALE
        marks.append(Line(radius * np.cos(angles), radius * np.sin(angles), colour, 0.9))
    for distance in (0.5, 1):
        x, y = 1 + distance * np.cos(half), distance * np.sin(half)
        marks.append(Line(np.where(np.hypot(x, y) <= edge, x, np.nan), y, GREY, 0.9, (4, 4)))
    reach = 1.06 * edge
    marks += [
        Text(reach * x + 0.02 * edge * x, reach * y, f"{x:g}".replace("-", "−"))
        for x, y in zip(cosines, sines, strict=True)
    ]
    return [*marks, Text(1.12 * edge, 0.99 * edge, "Correlation", "end")]


def _rank_labels(points: list[tuple[float, float, dict]], edge: float) -> list[Text]:
    """Each rank goes on the first side of its point where there is room, best models first."""
    room, taken, labels = 0.05 * edge, [complex(x, y) for x, y, _ in points], []
    for x, y, row in points:
        sides = (complex(x, y) + room * side for side in (1, -1, 1j, -1j))
        free = (at for at in sides if min(abs(at - other) for other in taken) > 0.95 * room)
        if pd.notna(row["rank"]) and (at := next(free, None)) is not None:
            taken.append(at)
            labels.append(Text(at.real, at.imag, str(row["rank"])))
    return labels
