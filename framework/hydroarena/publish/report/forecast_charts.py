"""Chart forecasts against the observations of the test period, for one model or several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydroarena.calendars import STEP_NAMES
from hydroarena.drought import CLASS_BREAKS, CLASS_NAMES
from hydroarena.errors import joined
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.task import Task
from hydroarena.publish.charts.axes import Axis, date_axis, days, log_axis, name_axis, number_axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, segments
from hydroarena.publish.charts.colours import BLUE, GREY, INK, stroke
from hydroarena.publish.formats import steps_ahead
from hydroarena.sdk.season import issue_day

_MOST_STEPS = 400
_MOST_ON_A_CURVE = 300
_DROUGHT_SHADES = (("#b35806", 0.42), ("#e08214", 0.3), ("#fdb863", 0.24))


@dataclass(frozen=True, eq=False)
class Tested:
    """A task's test period at one lead time. Dates that were not scored hold NaN."""

    task: Task
    months: tuple[int, ...]
    step: int = 0
    """The lead time, from 0."""

    @property
    def ahead(self) -> str:
        if isinstance(self.task, SeasonTask):
            return f"on {issue_day(self.months[0])}"
        return steps_ahead(self.step + 1, STEP_NAMES[self.task.history.season_length])

    @property
    def step_name(self) -> str:
        seasonal = isinstance(self.task, SeasonTask)
        return "year" if seasonal else STEP_NAMES[self.task.history.season_length]

    @property
    def origins(self) -> np.ndarray:
        """The origins of the test period or, for a season, those of one issue month."""
        origins = self.task.split.test.origins
        if isinstance(self.task, SeasonTask):
            return origins[np.isin(self.task.months[origins, 0], self.months)]
        return origins

    @property
    def dates(self) -> np.ndarray:
        return self.task.dates[self.origins, self.step]

    @property
    def observed(self) -> np.ndarray:
        return self.of(self.task.observed)

    def of(self, forecasts: np.ndarray | None) -> np.ndarray:
        assert forecasts is not None
        scored = self.task.scored(self.task.split.test, self.months)[self.origins, self.step]
        return np.where(scored, forecasts[self.origins, self.step], np.nan)


def over_time(tested: Tested, outcomes: Sequence[Outcome], level: float) -> Chart:
    """Draw the forecasts against time. A single model gets its interval too."""
    task, shown = tested.task, slice(-_MOST_STEPS, None)
    dates, observed = tested.dates, tested.observed
    step = tested.step_name
    span = "the test period"
    if len(dates) > _MOST_STEPS:
        end = max(int(np.flatnonzero(np.isfinite(observed))[-1]) + 1, _MOST_STEPS)
        shown, span = slice(end - _MOST_STEPS, end), f"{_MOST_STEPS} {step}s at the end of {span}"
    observed, x, time = observed[shown], days(dates[shown]), date_axis(dates[shown])
    forecasts = [tested.of(outcome.forecast)[shown] for outcome in outcomes]
    known = np.pad(np.isfinite(observed), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line needs two points

    marks: list[Mark] = []
    extremes: list[ArrayLike] = [[-2.3, 2.3]] if task.standardised else []
    if len(outcomes) == 1:
        lower, upper = (tested.of(end)[shown] for end in outcomes[0].interval(task, level))
        extremes += [lower, upper]
        marks.append(Band(x, lower, upper, label=f"{100 * level:g}% interval"))
        bars = segments(x[alone], x[alone]), segments(lower[alone], upper[alone])
        marks.append(Line(*bars, "#b3d5e8", 3))
    marks += [
        Line(x, observed, INK, 1.1, label="observed"),
        Dots(x[alone], observed[alone], INK, 4),
    ]
    for position, (outcome, forecast) in enumerate(zip(outcomes, forecasts, strict=True)):
        colour, dashes = stroke(position)
        marks.append(Line(x, forecast, colour, 1.7, dashes, outcome.name))
        marks.append(Dots(x[alone], forecast[alone], colour, 4))
    y = number_axis(task.label, observed, *forecasts, *extremes, most=7)
    if task.standardised:
        marks = [*_drought_classes(time, y), *marks]
    caption = f"Forecasts by {_names(outcomes)}, {tested.ahead}, over {span}."
    return Chart("forecast", "Observed and forecast", caption, time, y, marks, "wide")


def _drought_classes(time: Axis, y: Axis) -> list[Band]:
    edges = (y.low, *CLASS_BREAKS)
    return [
        Band([time.low, time.high], edges[k], edges[k + 1], *_DROUGHT_SHADES[k], CLASS_NAMES[k])
        for k in (2, 1, 0)
    ]


def scatter(tested: Tested, outcomes: Sequence[Outcome]) -> Chart:
    observed, target = tested.observed, tested.task.label
    forecasts = [tested.of(outcome.forecast) for outcome in outcomes]
    x = number_axis(f"Observed {target}", observed, *forecasts)
    y = Axis(f"Forecast {target}", x.low, x.high, x.ticks)
    marks: list[Mark] = [Line([x.low, x.high], [x.low, x.high], GREY, 1, (4, 3))]
    size = 5.5 if len(observed) * len(outcomes) < 600 else 3
    for position, (outcome, forecast) in enumerate(zip(outcomes, forecasts, strict=True)):
        colour = stroke(position)[0]
        marks.append(Dots(observed, forecast, colour, size, opacity=0.6, label=outcome.name))
    caption = f"By {_names(outcomes)}, {tested.ahead}. A perfect forecast lies on the dashed line."
    return Chart("scatter", "Forecast against observed", caption, x, y, marks, "equal")


def duration_curves(tested: Tested, outcomes: Sequence[Outcome]) -> Chart:
    """Draw the share of test dates on which each value was equalled or exceeded."""
    known = np.isfinite(tested.observed)
    series = [tested.observed, *(tested.of(outcome.forecast) for outcome in outcomes)]
    count = int(known.sum())
    # Thinned in the middle, where the curve is smooth.
    spaced = (1 - np.cos(np.linspace(0, np.pi, _MOST_ON_A_CURVE))) / 2
    kept = (
        np.unique(np.rint(spaced * (count - 1)).astype(int)) if count > len(spaced) else slice(None)
    )
    curves = np.array([np.sort(values[known])[::-1][kept] for values in series])
    exceeded = (100 * np.arange(1, count + 1) / (count + 1))[kept]  # Weibull's plotting position
    marks: list[Mark] = [Line(exceeded, curves[0], INK, 2, label="observed")]
    for position, (outcome, curve) in enumerate(zip(outcomes, curves[1:], strict=True)):
        colour, dashes = stroke(position)
        marks.append(Line(exceeded, curve, colour, 1.7, dashes, outcome.name))
    x = Axis("Time equalled or exceeded (%)", 0, 100, [(at, str(at)) for at in range(0, 101, 20)])
    y = number_axis(tested.task.label, curves)
    if curves.min() > 0 and 5 < curves.max() / curves.min() < 1e12:
        y = log_axis(tested.task.label, curves.min(), curves.max())
    caption = (
        f"Of the test period's observations, and of the forecasts {tested.ahead}. A forecast of "
        "the mean varies less than the observations, so even a good one has a flatter curve."
    )
    return Chart("fdc", "Duration curves", caption, x, y, marks)


def error_boxes(tested: Tested, outcomes: Sequence[Outcome]) -> Chart:
    """Draw a box plot of each model's errors."""
    errors = np.array([tested.of(tested.task.errors(outcome.forecast)) for outcome in outcomes])
    low, lower, median, upper, high = np.nanquantile(errors, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
    mean, rows = np.nanmean(errors, axis=1), -np.arange(len(outcomes))
    y = name_axis([outcome.name for outcome in outcomes])
    reach = 5 * np.median(high - low) or np.inf  # one hopeless model must not squeeze the others
    ends = np.clip([low, high, mean], -reach, reach)
    x = number_axis(f"Forecast − observed {tested.task.label}", ends, [0])
    marks: list[Mark] = [
        Line([0, 0], [y.low, y.high], GREY, 1, (4, 3)),
        Line(segments(low, high), segments(rows, rows), BLUE, 1.2, label="5 to 95%"),
    ]
    for row, left, right in zip(rows, lower, upper, strict=True):
        label = "" if row else "25 to 75%"
        marks.append(Band([left, right], row - 0.3, row + 0.3, "#9cc8e1", 1, label))
    marks += [
        Line(segments(median, median), segments(rows - 0.3, rows + 0.3), INK, 1.6, label="median"),
        Dots(mean, rows, INK, 6, hollow=True, label="mean"),
    ]
    caption = (
        f"On the test period, {tested.ahead}. Right of the dashed line, a forecast was too high."
    )
    return Chart("errors", "Distribution of errors", caption, x, y, marks, "rows")


def _names(outcomes: Sequence[Outcome]) -> str:
    return joined(outcome.name for outcome in outcomes)
