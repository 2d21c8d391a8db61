"""A model's distributions: a fan over the steps ahead, and their reliability on the test period."""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.outcome import Outcome
from hydroarena.publish.charts.axes import Axis, date_axis, days, number_axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark
from hydroarena.publish.charts.colours import BLUE, GREY, INK, stroke
from hydroarena.publish.report.forecast_charts import Tested
from hydroarena.sdk.distribution import LEVELS, quantiles_at

_SHOWN = {1: 30, 12: 36, 52: 52, 365: 90}  # steps, by season length
_BANDS = ((0.98, 0.1), (0.9, 0.16), (0.5, 0.3))  # the share that each holds, and its opacity


def fan(tested: Tested, outcome: Outcome) -> Chart:
    task, known = tested.task, np.isfinite(tested.observed)
    end = int(np.flatnonzero(known)[-1]) + 1
    shown = slice(max(end - _SHOWN[task.history.season_length], 0), end)
    quantiles = np.where(known[:, None], _quantiles(tested, outcome), np.nan)[shown]
    x, observed = days(tested.dates[shown]), tested.observed[shown]
    marks: list[Mark] = []
    for share, opacity in _BANDS:
        lower, upper = quantiles_at(quantiles, [(1 - share) / 2, (1 + share) / 2]).T
        marks.append(Band(x, lower, upper, BLUE, opacity, f"{share:.0%}"))
    median = quantiles_at(quantiles, [0.5])[:, 0]
    marks += [
        Line(x, median, BLUE, 1.5, label="median"),
        Dots(x, observed, INK, 5, label="observed"),
    ]
    step = tested.step_name
    y = number_axis(task.label, observed, quantiles_at(quantiles, [0.01, 0.99]).ravel())
    caption = (
        f"The distributions of {outcome.name}, each issued {tested.ahead}, over the last "
        f"{len(x)} {step}s of the test period."
    )
    return Chart("fan", "Fan chart", caption, date_axis(tested.dates[shown]), y, marks)


def reliability(tested: Tested, outcomes: Sequence[Outcome]) -> Chart:
    """Chart the reliability: the distribution of the probability integral transform (PIT)."""
    known = np.isfinite(tested.observed)
    observed = tested.observed[known]
    chance = 1.36 / np.sqrt(len(observed))  # Kolmogorov's bound at the 5% level
    levels = np.array([0, min(chance, 0.5), max(1 - chance, 0.5), 1])
    low, high = np.clip([levels - chance, levels + chance], 0, 1)
    marks: list[Mark] = [
        Band(levels, low, high, GREY, 0.15, "within chance"),
        Line([0, 1], [0, 1], GREY, 1, (4, 3)),
    ]
    for position, outcome in enumerate(outcomes):
        colour, dashes = stroke(position)
        below = share_below(observed, _quantiles(tested, outcome)[known])
        marks.append(Line(LEVELS, below, colour, 2, dashes, outcome.name))
    ticks = [(level, f"{level:.0%}") for level in (0, 0.25, 0.5, 0.75, 1)]
    x, y = (Axis(label, 0, 1, ticks) for label in ("Quantile", "Observations below it"))
    caption = (
        f"On the test period, {tested.ahead}. Reliable chances follow the dashed line. A curve "
        "above it means forecasts too high; one flatter than it, distributions too narrow."
    )
    return Chart("reliability", "Reliability (PIT)", caption, x, y, marks)


def share_below(observed: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Return, for each level, the share of observations below the forecast quantile at that level.

    An observation that equals several quantiles, as zero flow does, is spread over their levels.
    """
    under, equal = observed[:, None] < quantiles, observed[:, None] == quantiles
    edges = np.concatenate([[0], (LEVELS[1:] + LEVELS[:-1]) / 2, [1]])
    first, last = edges[(~under & ~equal).sum(axis=1)], edges[(~under).sum(axis=1)]
    spread = (LEVELS - first[:, None]) / np.maximum(last - first, 1e-12)[:, None]
    return np.where(equal, spread, under).mean(axis=0)


def _quantiles(tested: Tested, outcome: Outcome) -> np.ndarray:
    task = tested.task
    return np.asarray(outcome.quantiles)[task.from_end(tested.origins), tested.step]
