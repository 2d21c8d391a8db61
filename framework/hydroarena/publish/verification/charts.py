"""The figures of the verification page."""

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTHS, STEP_NAMES
from hydroarena.evaluation.judging.verification import PIT_LEVELS, share_below
from hydroarena.publish.charts.axes import Axis, count_axis, date_axis, days, number_axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Mark, segments
from hydroarena.publish.charts.colours import BLUE, GREY, INK, PALE, STROKES
from hydroarena.publish.verification.review import Review
from hydroarena.units import Measure

_MOST_STATION_DOTS = 2000


def skill_by_lead(review: Review) -> Chart:
    overall, stations = review.overall, review.stations
    leads, skill = overall["lead"].to_numpy(float), overall["crpss"].to_numpy(float)
    x = count_axis(
        f"{STEP_NAMES[review.rows['season_length'].iloc[0]].title()}s ahead", int(leads[-1])
    )
    low, high = (
        np.maximum(overall[end].to_numpy(float), -1) for end in ("crpss_low", "crpss_high")
    )
    if review.issue_months:
        ticks = [(float(lead), MONTHS[month - 1]) for lead, month in review.issue_months.items()]
        x = Axis("Issued on the first of", leads[0] - 0.5, leads[-1] + 0.5, sorted(ticks))
    marks: list[Mark] = [Line([x.low, x.high], [0, 0], GREY, 1, (4, 3))]
    own = np.maximum(stations["crpss"].to_numpy(float), -1)
    if review.several and len(stations) <= _MOST_STATION_DOTS:
        marks.append(Dots(stations["lead"] + 0.08, own, PALE, 6, label="each station"))
    marks += [
        Line(segments(leads, leads), segments(low, high), BLUE, 1.5),
        Dots(leads, np.maximum(skill, -1), BLUE, 9, label="all stations" if review.several else ""),
    ]
    y = number_axis("Skill against climatology", [0], own, low, high, percent=True)
    caption = (
        "Above the dashed line, the forecasts beat climatology. A bar is the 95% confidence "
        "interval, where there are enough dates. Skill below -100% is drawn at -100%."
    )
    return Chart("skill", "Skill by lead time", caption, x, y, marks)


def reliability(review: Review) -> Chart:
    """Chart the distribution of the probability integral transform, at up to four lead times."""
    leads = np.sort(review.rows["lead"].unique())
    shown = np.unique(leads[np.linspace(0, len(leads) - 1, len(STROKES)).round().astype(int)])
    dates = review.rows.loc[review.rows["lead"] == leads[0], "date"].nunique()
    chance = 1.36 / np.sqrt(dates)  # Kolmogorov's bound at the 5% level
    low, high = np.clip([PIT_LEVELS - chance, PIT_LEVELS + chance], 0, 1)
    marks: list[Mark] = [
        Band(PIT_LEVELS, low, high, GREY, 0.15, "within chance"),
        Line([0, 1], [0, 1], GREY, 1, (4, 3)),
    ]
    for lead, (colour, dashes) in zip(shown, STROKES, strict=False):
        below = share_below(review.rows[review.rows["lead"] == lead])
        marks.append(Line(PIT_LEVELS, below, colour, 2, dashes, review.lead(lead)))
    ticks = [(level, f"{level:.0%}") for level in (0, 0.25, 0.5, 0.75, 1)]
    x, y = (Axis(label, 0, 1, ticks) for label in ("Quantile", "Observations below it"))
    caption = (
        "Reliable forecasts follow the diagonal. A curve above it means forecasts that were too "
        "high, and a flatter one ranges that were too narrow. The reliability gap is a curve's "
        "greatest distance from the diagonal. The band is for independent dates."
    )
    return Chart("reliability", "Reliability (PIT)", caption, x, y, marks)


def against_observed(review: Review, rows: pd.DataFrame) -> Chart:
    """Chart one station's forecasts at its first lead time against the observations."""
    lead = rows["lead"].min()
    rows = rows[rows["lead"] == lead].sort_values("date")
    dates = rows["date"].to_numpy()
    margin = np.timedelta64(max(400 // int(rows["season_length"].iloc[0]), 1), "D")
    at, x = days(dates), date_axis(np.array([dates[0] - margin, dates[-1] + margin]))
    marks: list[Mark] = [
        Line(segments(at, at), segments(rows["lower"], rows["upper"]), BLUE, 1.5),
        Line(at, rows["climatology"], GREY, 1, (4, 3), "climatology"),
        Dots(at, rows["median"], BLUE, 8, hollow=True, label="median"),
        Dots(at, rows["observed"], INK, 7, label="observed"),
    ]
    if len(rows) == 1:  # one point makes no line
        marks[1] = Dots(at, rows["climatology"], GREY, 6, label="climatology")
    values = rows[["lower", "upper", "observed", "climatology"]].to_numpy(float)
    station, quantity, unit = rows[["place", "quantity", "unit"]].iloc[-1]
    y = number_axis(Measure(unit).label(quantity), values)
    title = f"{station}, {review.ahead(lead).replace('From', 'from')}"
    caption = f"A bar is the {review.level:.0%} range that was issued."
    return Chart("observed", title, caption, x, y, marks)
