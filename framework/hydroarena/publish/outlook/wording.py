"""Word an outlook's numbers and dates as a water manager would."""

import math
from collections.abc import Callable, Iterable

import pandas as pd

from hydroarena.calendars import MONTH_NAMES, MONTHS
from hydroarena.data.series.periods import Periods


def rounding(widths: Iterable[float], sizes: Iterable[float]) -> Callable[[float], str]:
    """Return a number format that gives a third of the narrowest range two digits, and no more."""
    largest = max(map(abs, sizes), default=0.0)
    width = min((w for w in widths if w > 1e-9 * largest), default=largest / 10 or 10.0)
    decimals = 1 - math.floor(math.log10(max(width / 3, largest * 1e-6)))

    def show(value: float) -> str:
        if pd.isna(value):
            return ""
        if decimals > 7:
            return f"{value:z.3g}"
        return f"{round(value, decimals):z.{max(decimals, 0)}f}"

    return show


def chance(probability: float) -> str:
    """Write a probability in percent. No forecast is certain, so the ends are "<1%" and ">99%"."""
    if pd.isna(probability):
        return ""
    percent = round(100 * probability)
    return "<1%" if percent < 1 else ">99%" if percent > 99 else f"{percent}%"


def a_chance(text: str) -> str:
    if text[0] in "<>":
        return f"a chance {'under' if text[0] == '<' else 'over'} {text[1:]}"
    return f"{'an' if text[0] == '8' or text in ('11%', '18%') else 'a'} {text} chance"


def chances(probabilities: Iterable[float]) -> list[str]:
    """Write the probabilities of exclusive outcomes in percent, rounded to sum to 100%."""
    exact = [100 * probability for probability in probabilities]
    if any(map(math.isnan, exact)):
        return [""] * len(exact)
    whole = [math.floor(value) for value in exact]
    for at in sorted(range(len(exact)), key=lambda at: whole[at] - exact[at])[: 100 - sum(whole)]:
        whole[at] += 1
    return [chance(value / 100) for value in whole]


def water_years(
    first: pd.Timestamp, last: pd.Timestamp, years: Periods, brief: bool = False
) -> str:
    """Write a span of water years by their months, such as "October 2015 to September 2016"."""
    start = pd.DateOffset(years=-years.named_by_end, months=years.first_month - 1)
    return period(first + start, last + start + pd.DateOffset(months=11), 12, brief)


def period(first: pd.Timestamp, last: pd.Timestamp, season_length: int, brief: bool = False) -> str:
    """Write the period from `first` to `last`, such as "March 2021" or "April to June 2021"."""
    names = MONTHS if brief else MONTH_NAMES
    if season_length == 52:
        last += pd.Timedelta(days=6)

    def words(date: pd.Timestamp) -> list[str]:
        parts = [str(date.day), names[date.month - 1], str(date.year)]
        return parts[{1: 2, 12: 1}.get(season_length, 0) :]

    start, end = words(first), words(last)
    if start == end:
        return " ".join(end)
    if season_length > 1 and first.year == last.year:
        start.pop()
    return f"{' '.join(start)}{'–' if brief else ' to '}{' '.join(end)}"
