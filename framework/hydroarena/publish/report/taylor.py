"""The Taylor diagram: each model's correlation with the observations, and its variability."""

import numpy as np
import pandas as pd

from hydroarena.errors import joined
from hydroarena.evaluation.outcome import Outcome
from hydroarena.publish.charts.axes import Axis, round_numbers, shortened
from hydroarena.publish.charts.chart import Chart, Dots, Line, Mark, Text, segments
from hydroarena.publish.charts.colours import BLUE, GREY, INK, PALE, VERMILION
from hydroarena.publish.charts.labelling import labels
from hydroarena.publish.report.forecast_charts import Tested

_CORRELATIONS = (-0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.8, 0.9, 0.95, 0.99)
_WIDEST_DEVIATION = 2.0
_WIDTH = 26.0  # in em, of the diagram in a journal's column


def taylor(tested: Tested, outcomes: dict[str, Outcome], board: pd.DataFrame) -> Chart | str:
    """Draw Taylor's (2001) diagram of the board's models, numbered in the board's order.

    The radius is the ratio of standard deviations, and the cosine of the angle is the correlation.
    """
    rows = board[board["status"] == "ok"].to_dict("records")
    points = [_point(tested, outcomes[row["model"]]) for row in rows]
    shown = {number: point for number, point in enumerate(points, 1) if point is not None}
    if not shown:
        return "There is no Taylor diagram: it needs observations and forecasts that vary alike."
    xs, ys = np.array(list(shown.values())).T
    edge = max(1.25, np.ceil(4 * np.hypot(xs, ys).max() + 0.2) / 4)
    lowest = min(xs / np.hypot(xs, ys))
    least = max((r for r in _CORRELATIONS if r <= min(lowest, 0)), default=-1)
    ticks = [(tick, f"{tick:g}") for tick in round_numbers(0, edge, 5)]
    across = Axis("Standard deviation / observed", (1.2 * least - 0.04) * edge, 1.15 * edge, ticks)
    up = Axis("", 0, 1.12 * edge, [])

    size = _WIDTH, _WIDTH * up.span / across.span
    marks = [
        *_taylor_frame(edge, least),
        *labels([*map(str, shown)], xs, ys, across, up, PALE, size),
    ]
    marks.append(Dots([1], [0], INK, 9, label="observed"))
    marks += [
        _dot(number, rows[number - 1], points[number - 1]) for number in range(1, len(rows) + 1)
    ]
    caption = (
        f"On the test period, {tested.ahead}. The nearer to the observed point, the better: dashed "
        "arcs mark a centred RMSE of 0.5 and 1 observed standard deviations."
    )
    if left_out := [row["model"] for row, point in zip(rows, points, strict=True) if point is None]:
        caption += f" Not drawn, as constant or far too variable: {joined(left_out)}."
    return Chart("taylor", "Taylor diagram", caption, across, up, marks, "equal")


def _point(tested: Tested, outcome: Outcome) -> tuple[float, float] | None:
    known = np.isfinite(tested.observed)
    pair = np.array([tested.observed, tested.of(outcome.forecast)])[:, known]
    varies = (np.ptp(pair, axis=1) > 1e-10 * np.abs(pair).max(axis=1)).all()
    if not (varies and (radius := pair[1].std() / pair[0].std()) <= _WIDEST_DEVIATION):
        return None
    r = np.corrcoef(pair)[0, 1]
    return radius * r, radius * np.sqrt(max(1 - r**2, 0))


def _dot(number: int, row: dict, point: tuple[float, float] | None) -> Dots:
    model = row["model"]
    label = f"{number} {shortened(model)}"
    if point is None:
        return Dots([], [], GREY, 0, label=f"{label} (not drawn)")
    x, y = [point[0]], [point[1]]
    if row["chosen"]:
        return Dots(x, y, BLUE, 9, label=f"{label} (chosen)", tip=model)
    if model == row["baseline"]:
        return Dots(x, y, VERMILION, 9, hollow=True, label=f"{label} (baseline)", tip=model)
    return Dots(x, y, GREY, 6, opacity=0.6, label=label, tip=model)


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
