"""Warn of missing values that affect a forecast."""

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTH_NAMES, STEP_NAMES, date_text
from hydroarena.errors import joined

_LONG_HOLE = {1: 3, 12: 3, 52: 8, 365: 30}


def input_gap_warning(
    column: pd.Series, season_length: int, test_start: pd.Timestamp | None = None
) -> str | None:
    """Warn if an input ends early, has a long gap, or has no values in the test period."""
    blank, dates = column.isna().to_numpy(), column.index
    holes = np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2)
    faults = []
    if blank.all():
        faults, holes = ["has no values"], holes[:0]
    elif blank[-1]:
        last, end = (date_text(dates[at], season_length) for at in (holes[-1, 0] - 1, -1))
        faults, holes = [f"ends in {last}, and the target in {end}"], holes[:-1]
    long = holes[holes[:, 1] - holes[:, 0] >= _LONG_HOLE[season_length]]
    if len(long):
        start, stop = long[np.argmax(long[:, 1] - long[:, 0])]
        others = f" (the longest of {len(long)} long gaps)" if len(long) > 1 else ""
        faults.append(f"is blank {_span(dates[start:stop], season_length)}{others}")
    if not faults:
        return None
    untested = test_start is not None and blank[dates >= test_start].all()
    return (
        f'The input "{column.name}" {"; it ".join(faults)}. '
        + "It has no value in the test period. " * bool(untested)
        + "Models that use it get filled values there, so their intervals may be too narrow."
    )


def unobserved_months_warning(
    series: pd.Series, season_length: int, test_start: pd.Timestamp | None = None
) -> str | None:
    """Warn of calendar months that were never observed, or never before the test period."""
    if season_length == 1:
        return None
    dates = series.dropna().index
    periods = {"": dates}
    if test_start is not None:
        periods[" before the test period"] = dates[dates < test_start]
    for period, seen in periods.items():
        if unseen := sorted({*range(1, 13)} - {*seen.month.unique()}):
            return (
                f'"{series.name}" was never observed in {_months(unseen)}{period}. Forecasts for '
                "that time of year rest on the other months alone: do not rely on them."
            )
    return None


def blank_end_warning(
    name: str, last: pd.Timestamp, rows_end: pd.Timestamp | None, season_length: int
) -> str | None:
    if rows_end is None or rows_end <= last:
        return None
    last_value, last_row = date_text(last, season_length), date_text(rows_end, season_length)
    return (
        f"The values of {name} end in {last_value}, and the rows in {last_row}. Forecasts start "
        f"after {last_value}."
    )


def join_gap_warning(old: pd.Series, whole: pd.Series, season_length: int) -> str | None:
    """Warn of a gap between the study's last value and the first value of the newer data."""
    later = whole[whole.index > old.index[-1]]
    first = later.first_valid_index()
    if first is None or first == later.index[0]:
        return None
    gap = later.index[later.index < first]
    return (
        f'"{old.name}" has no value {_span(gap, season_length)}, between the study\'s record and '
        f"the newer data. Models that need {'those' if len(gap) > 1 else 'that'} "
        f"{STEP_NAMES[season_length]}{'s' * (len(gap) > 1)} get filled values."
    )


def _span(dates: pd.DatetimeIndex, season_length: int) -> str:
    first, last = date_text(dates[0], season_length), date_text(dates[-1], season_length)
    return f"for {first}" if first == last else f"from {first} to {last}"


def _months(months: list[int]) -> str:
    """Write month numbers as ranges, which may cross the new year: "November to March"."""
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(" to ".join(dict.fromkeys([MONTH_NAMES[first - 1], MONTH_NAMES[last - 1]])))
    return joined(runs) if runs else "any month"
