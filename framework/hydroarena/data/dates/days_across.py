"""Read days of the year: columns such as "Jan 31", and days numbered from 1 January."""

from dataclasses import replace

import numpy as np

from hydroarena.data.dates.timeline import DAY, DateParts, is_leap
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import is_missing, split_number
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import month_named, words
from hydroarena.errors import InputError

_LEAP_DAY = 60
NO_SUCH_DAY = 32
"""The day of the month that marks a numbered day which its year does not have."""


def named_days(table: TextTable) -> dict[int, Column]:
    """Find columns such as "Jan 31" or "31/01", keyed by 100 x month + day (here 131)."""
    if len(table.columns) < 60:
        return {}
    names = {column: words(column.name)[:3] for column in table.columns}
    names = {
        c: w[1:] if w[1:] and len(w[0]) == 4 and w[0].isdecimal() else w for c, w in names.items()
    }
    pairs = {column: parts for column, parts in names.items() if len(parts) == 2}
    for at in (0, 1):
        days = {}
        for column, parts in pairs.items():
            month, day = parts[at], parts[1 - at]
            number = int(month[:3]) if month.isdecimal() else (month_named(month) or (0,))[0]
            if 1 <= number <= 12 and day.isdecimal() and 1 <= int(day[:3]) <= 31:
                days[100 * number + int(day[:3])] = column
        if len(days) >= max(60, len(pairs) - 5) and len({key % 100 for key in days}) > 27:
            return days
    return {}


def with_days_of_year(
    parts: DateParts,
    numbers: np.ndarray,
    filled: np.ndarray,
    table: TextTable,
    options: ReadOptions,
) -> DateParts:
    """Date each row from its year and its day number (1 to 366).

    `filled` marks rows with a value.
    """
    if parts.is_water_year or parts.spans_two_years:
        raise InputError(f"{table.source}: days of a water year need a column of dates.")
    parts = replace(parts, year_stands_alone=False)
    calendar = options.calendar or options.precedent("calendar")
    common, ended = ~is_leap(parts.year), parts.year < parts.year.max()
    last = numbers[filled & ended].max(initial=0)
    all_days = len(np.unique(numbers)) == 360 == last == numbers.max()
    if calendar == "360-day" or (all_days and not calendar and np.ptp(parts.year) > 1):
        month, day = np.divmod(numbers - 1, 30)
        return replace(parts, month=month + 1, day=day + 1, thirty_day_months=True)
    absent = common & (numbers == 366)
    if parts.solar_hijri:
        absent = (numbers == 366) & ~filled
    elif calendar == "365-day":
        absent, numbers = numbers == 366, numbers + (~common & (numbers >= _LEAP_DAY))
    elif filled[absent].any() and not filled[common & (numbers == _LEAP_DAY)].any():
        table.notes.append("day 60 is 29 February in every year")
        absent, numbers = (
            common & (numbers == _LEAP_DAY),
            numbers - (common & (numbers > _LEAP_DAY)),
        )
    elif not calendar and numbers[filled].max(initial=0) == 365 in numbers[~common & filled]:
        table.notes.append(
            "leap years have 365 values: day 60 is taken as 29 February, so they lack 31 December; "
            "--calendar 365-day makes it 1 March"
        )
    day = np.where(absent, NO_SUCH_DAY, 1)
    return replace(parts, month=np.ones_like(day), day=day, seconds=(numbers - 1) * DAY)


def is_value(cell: str) -> bool:
    """Say whether a cell holds a real value, and not a zero or missing code that pads a table."""
    number = None if is_missing(cell) else split_number(cell)
    return bool(number and number[0].strip("-9.,0"))
