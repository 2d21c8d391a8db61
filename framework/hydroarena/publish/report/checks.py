"""The diagnostics of a series, and the checks on a model's errors."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTHS
from hydroarena.diagnostics import Diagnosis, Finding, ResidualChecks, check_residuals, diagnose
from hydroarena.diagnostics.finding import LEVEL
from hydroarena.diagnostics.screening.columns import shift_among_the_rest
from hydroarena.diagnostics.trend import LEVEL_TESTS
from hydroarena.evaluation.task import Task
from hydroarena.publish.charts.axes import count_axis, date_axis, days, number_axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, segments
from hydroarena.publish.charts.colours import BLUE, GREY, INK, ORANGE
from hydroarena.publish.formats import p_value, plain

_FEWEST_ERRORS = 8
_MOST_QUANTILES = 150


@dataclass(frozen=True, eq=False)
class Checks:
    charts: Sequence[Chart] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[str] = ()


def series_checks(task: Task) -> Checks:
    """Run the diagnostics on the training period only, because a user may pick models by them."""
    task, length = task.steps, task.history.season_length
    found = diagnose(task.training.target, length)
    tables = {"Summary": pd.DataFrame([{name: plain(v, 4) for name, v in found.summary.items()}])}
    if len(found.seasonal_indices):
        indices = [f"{index:.2f}" for index in found.seasonal_indices]
        tables["Seasonal indices"] = pd.DataFrame([indices], columns=MONTHS)
    findings = list(found.findings)
    shifts = shift_among_the_rest(task.history.target, length)
    for at, finding in enumerate(findings):
        if finding.test in LEVEL_TESTS and (finding.p_value or 0) >= LEVEL:
            meaning = f"{finding.meaning[:-1]} in the training period."
            if shifts:
                meaning = "Not significant in training, but the whole record shifts: see below."
            findings[at] = replace(finding, meaning=meaning)
    tables["Tests"] = _findings(findings)
    return Checks(_correlograms(found), tables, [*shifts, *found.notes])


def residual_checks(errors: np.ndarray) -> Checks:
    """Test and chart a model's errors, given in date order with NaN for dates not scored."""
    known = errors[np.isfinite(errors)]
    if len(known) < _FEWEST_ERRORS:
        return Checks(notes=[f"{len(known)} errors are too few to check."])
    if not 1e-9 * np.abs(known).max() < known.std() < np.inf:
        return Checks(notes=["The errors do not vary, or overflow, so they cannot be checked."])
    found = check_residuals(errors)
    charts = [*_correlograms(found), _normal_quantiles(known), _histogram(known)]
    return Checks(charts, {"": _findings(found.findings)})


def whole_record(task: Task) -> Chart:
    dates, values = task.history.target.index.to_numpy(), task.history.values
    x, y, split = days(dates), number_axis(task.label, values), task.split
    periods = (("validation", split.validation, GREY), ("test", split.test, ORANGE))
    marks: list[Mark] = [
        Band(x[[block.start, min(block.stop, len(x) - 1)]], y.low, y.high, colour, 0.16, label)
        for label, block, colour in periods
    ]
    marks.append(Line(x, values, INK, 0.9 if len(x) < 2000 else 0.4))
    caption = "All before the test period is for training. A break in the line is a gap."
    return Chart("record", "The record and its split", caption, date_axis(dates), y, marks, "wide")


def _findings(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = []
    for found in findings:
        bound = found.details.get("p_value_bound")  # the edge of a table of critical values
        p = f"{bound}{found.p_value:.3f}" if bound else p_value(found.p_value)
        rows.append((found.test, plain(found.statistic, 4), p, found.meaning))
    return pd.DataFrame(rows, columns=["Test", "Statistic", "p", "Meaning, at the 5% level"])


def _correlograms(found: Diagnosis | ResidualChecks) -> list[Chart]:
    if not len(found.acf):
        return []
    lags, band = np.arange(1, len(found.acf) + 1), found.band
    x = count_axis("Lag", len(lags), most=4)
    y = number_axis("", found.acf, found.pacf, [-1.3 * band, 1.3 * band])
    charts = []
    for title, values in (("ACF", found.acf), ("PACF", found.pacf)):
        marks: list[Mark] = [
            Band([x.low, x.high], -band, band, GREY, 0.2),
            Line(segments(lags, lags), segments(0, values), BLUE, 2.2 if len(lags) < 40 else 1.3),
        ]
        caption = "Shaded: the 95% range of chance."
        charts.append(Chart(title.lower(), title, caption, x, y, marks, "small"))
    return charts


def _normal_quantiles(errors: np.ndarray) -> Chart:
    n, standard = len(errors), np.sort((errors - errors.mean()) / errors.std(ddof=1))
    ranks = np.arange(n)
    if n > _MOST_QUANTILES:  # thinned in the middle, where the points lie on one another
        spaced = (1 - np.cos(np.linspace(0, np.pi, _MOST_QUANTILES))) / 2
        ranks = np.unique(np.rint(spaced * (n - 1)).astype(int))
    normal = np.array([NormalDist().inv_cdf((rank + 0.5) / n) for rank in ranks])
    x, y = number_axis("Normal quantile", normal), number_axis("", standard, normal)
    ends = [x.low, x.high]
    marks: list[Mark] = [Line(ends, ends, GREY, 1, (4, 3)), Dots(normal, standard[ranks], size=3.5)]
    return Chart("qq", "Q-Q", "Standardised errors.", x, y, marks, "small")


def _histogram(errors: np.ndarray) -> Chart:
    counts, edges = np.histogram(errors, bins=min(int(np.sqrt(len(errors))) + 2, 24))
    x, y = (
        number_axis("Forecast − observed", edges, most=4),
        number_axis("", counts, [0, 4], most=4),
    )
    bars = Band(np.repeat(edges, 2)[1:-1], 0, np.repeat(counts, 2), opacity=0.6)
    return Chart("histogram", "Histogram", "Number of errors.", x, y, [bars], "small")
