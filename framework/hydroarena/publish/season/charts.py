"""The figures of a season: the hindcast by issue month, and this year's outlook."""

import numpy as np

from hydroarena.calendars import MONTHS, months_of
from hydroarena.publish.charts.axes import Axis, name_axis, number_axis, round_numbers
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, segments
from hydroarena.publish.charts.colours import BLUE, GREY, INK, ORANGE, PALE, VERMILION
from hydroarena.publish.season.briefing import SeasonBriefing, names_of
from hydroarena.publish.season.hindcast import MonthHindcast, SeasonHindcast
from hydroarena.sdk.season import issue_day
from hydroarena.study.future.season import season_traces

_DRAWN_TRACES = 40


def years(hindcast: SeasonHindcast, issues: MonthHindcast) -> Chart:
    """Draw each test year's forecast beside its volume."""
    at = issues.years
    marks = [
        *_boxes(at, issues.exceeded, 0.32),
        Dots(at, issues.observed, INK, 6, label="observed"),
    ]
    ticks = [(year, f"{year:.0f}") for year in round_numbers(at[0], at[-1], 7) if year % 1 == 0]
    x = Axis("", at[0] - 0.7, at[-1] + 0.7, ticks)
    y = number_axis(hindcast.task.label, issues.exceeded, issues.observed, most=6)
    title = f"Forecasts of {issue_day(issues.month)}"
    caption = f"By {issues.model}, for each year of the test period."
    return Chart(
        f"hindcast-{MONTHS[issues.month - 1].lower()}", title, caption, x, y, marks, "wide"
    )


def skill(hindcast: SeasonHindcast) -> Chart:
    boards, chosen = hindcast.boards, hindcast.issues
    x, at = _month_axis(list(boards)), np.arange(len(boards))
    own = np.array([chosen[m].scores["crpss"] if m in chosen else np.nan for m in boards], float)
    every = hindcast.stored.leaderboard.pivot(index="issue_month", columns="model", values="crpss")
    others = every.loc[list(boards)].drop(columns=hindcast.stored.baselines).to_numpy(float)
    marks: list[Mark] = [
        Line(at, line, PALE, 1, label="" if position else "other models")
        for position, line in enumerate(others.T)
    ]
    marks += [
        Line([x.low, x.high], [0, 0], INK, 0.8),
        Line(at, own, BLUE, 2.2, label=hindcast.model or "chosen model"),
        Dots(at, own, BLUE, 6),
    ]
    y = number_axis("CRPS skill", own, np.maximum(others, -0.3), [0, 0.1], percent=True)
    caption = "The share by which the error was below climatology's, in the test period."
    return Chart("skill-by-issue", "Skill by issue month", caption, x, y, marks)


def coverage(hindcast: SeasonHindcast) -> Chart | str:
    from scipy.special import bdtr

    found = list(hindcast.issues.values())
    if not found:
        return "No chosen model finished, so there is no figure of coverage."
    x, at, count = _month_axis(list(hindcast.issues)), np.arange(len(found)), len(found[0].years)
    low, high = np.searchsorted(bdtr(np.arange(count + 1), count, 0.8), [0.05, 0.95]) / count
    covered = [issues.covered for issues in found]
    marks: list[Mark] = [
        Band([x.low, x.high], low, high, GREY, 0.18, "within chance"),
        Line([x.low, x.high], [0.8, 0.8], GREY, 1, (4, 3)),
        Dots(at, covered, BLUE, 8, label="years inside"),
    ]
    y = number_axis("Years inside the 80% range", covered, [0.5, 1, low], percent=True)
    caption = f"Over {count} years, a range that is right lands in the shading nine times in ten."
    return Chart("coverage-by-issue", "Coverage by issue month", caption, x, y, marks)


def movement(briefing: SeasonBriefing) -> Chart:
    """Draw how this year's forecast has moved from issue to issue, against the normal range."""
    task, row, exceeded = briefing.task, briefing.row, briefing.exceeded
    months = list(task.season.issue_months)
    at = np.array([months.index(task.months[i.origin, 0]) for i in briefing.detail.issues])
    x = _month_axis(months)
    ends, normal = [x.low, x.high], [row["normal_low"], row["normal_high"]]
    marks: list[Mark] = [
        Band(ends, normal[0], normal[1], GREY, 0.15, "middle third of past years"),
        Line(ends, [row["normal_median"]] * 2, INK, 1, (4, 3), "median of past years"),
        *_boxes(at, exceeded, 0.2),
    ]
    limit = [] if briefing.issued.threshold is None else [briefing.issued.threshold]
    if limit:
        marks.append(Line(ends, limit * 2, ORANGE, 1.6, (4, 3), "threshold"))
    y = number_axis(task.label, exceeded, normal, limit, most=6)
    caption = "This year's forecasts of the season, each from the data up to its date."
    return Chart("outlook", "How the forecast has moved", caption, x, y, marks)


def months(briefing: SeasonBriefing) -> Chart:
    """Draw traces of the season's months."""
    task, history = briefing.task, briefing.task.steps.history
    dates, traces = season_traces(task, briefing.detail, _DRAWN_TRACES)
    at, calendar = np.arange(len(dates)), months_of(dates)
    volumes = history.target * task.volume.per_value(history.dates)
    # A season's months count in the year in which it ends.
    ends = volumes.index.year + (volumes.index.month > task.season.last)
    volumes = volumes[np.isin(ends, briefing.detail.normal.index)]
    usual = volumes.groupby(volumes.index.month).median().reindex(calendar).to_numpy()
    passed = dates <= history.dates[-1]
    every = np.column_stack([traces, np.full(len(traces), np.nan)]).ravel()
    marks: list[Mark] = [
        Line(np.tile([*at, np.nan], len(traces)), every, "#9cc8e1", 0.8, label="traces"),
        Line(at, usual, INK, 1.2, (4, 3), "median of past years"),
        Line(at, np.median(traces, axis=0), BLUE, 2.2, label="median"),
    ]
    if passed.any():
        marks.append(Dots(at[passed], traces[0, passed], INK, 7, label="observed"))
    if len(at) == 1:
        marks.append(Dots(np.zeros(len(traces)), traces[:, 0], BLUE, 4, opacity=0.5))
    x = _month_axis(calendar.tolist(), "")
    y = number_axis(f"Monthly volume ({task.unit})".removesuffix(" ()"), traces, usual, [0])
    caption = f"{len(traces)} equally likely ways in which the season's volume may come."
    return Chart("months", "The months of the season", caption, x, y, marks)


def stations(briefings: list[SeasonBriefing]) -> Chart:
    """Draw each station's forecast as a percentage of its median."""
    medians = np.array([briefing.row["normal_median"] or np.nan for briefing in briefings])
    shares = np.array([briefing.exceeded[-1] for briefing in briefings]) / medians[:, None]
    y, at = name_axis(names_of(briefings)), -np.arange(len(briefings))
    dry = shares[:, 2] < 1
    marks: list[Mark] = [
        Line([1, 1], [y.low, y.high], INK, 1, (4, 3)),
        Line(segments(shares[:, 0], shares[:, 4]), segments(at, at), GREY, 1.5, label="90 to 10%"),
        Line(segments(shares[:, 1], shares[:, 3]), segments(at, at), GREY, 5, label="70 to 30%"),
    ]
    for side, colour, label in ((dry, VERMILION, "below the median"), (~dry, BLUE, "above it")):
        if side.any():
            marks.append(Dots(shares[side, 2], at[side], colour, 9, label=label))
    x = number_axis("Percent of median", shares, [0.9, 1.1], most=4, percent=True)
    caption = "The dot is the volume with an even chance of being exceeded."
    return Chart("stations", "Forecasts against the median", caption, x, y, marks, "rows")


def _boxes(at: np.ndarray, exceeded: np.ndarray, reach: float) -> list[Mark]:
    marks: list[Mark] = []
    for low, high, opacity, label in ((0, 4, 0.18, "90 to 10%"), (1, 3, 0.3, "70 to 30%")):
        marks += [
            Band([x - reach, x + reach], row[low], row[high], BLUE, opacity, "" if n else label)
            for n, (x, row) in enumerate(zip(at, exceeded, strict=True))
        ]
    middle = segments(exceeded[:, 2], exceeded[:, 2])
    return [*marks, Line(segments(at - reach, at + reach), middle, BLUE, 2.2, label="50%")]


def _month_axis(calendar: list[int], label: str = "Issued on the first of") -> Axis:
    letters = 3 if len(calendar) <= 8 else 1
    ticks = [(at, MONTHS[month - 1][:letters]) for at, month in enumerate(calendar)]
    return Axis(label, -0.5, len(calendar) - 0.5, ticks)
