"""Wide tables with a column for each day of the year, or for each of its 36 ten-day steps."""

from dataclasses import replace

import numpy as np

from hydroarena.data.dates.timeline import DAY, DateParts, is_leap
from hydroarena.data.text.cells import is_missing, split_number
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import month_named, words
from hydroarena.errors import InputError

_LEAP_DAY = 60
_NO_DATE = 32


def named_days(table: TextTable) -> dict[int, Column]:
    """Columns such as "Jan 31", "31/01" or "2000-01-31", by their month and day: 131."""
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


def with_days_of_year(parts: DateParts, numbers: np.ndarray, table: TextTable) -> DateParts:
    """Dates for a stacked table, whose last column holds the values."""
    if parts.is_water_year or parts.spans_two_years:
        raise InputError(f"{table.source}: days of a water year need a column of dates.")
    common = ~is_leap(parts.year)
    filled = table.columns[-1].map(_is_value, bool)
    day = np.ones_like(numbers)
    if parts.solar_hijri:
        day[(numbers == 366) & ~filled] = _NO_DATE
    elif (
        filled[common & (numbers == 366)].any()
        and not filled[common & (numbers == _LEAP_DAY)].any()
    ):
        table.notes.append("day 60 is 29 February in every year")
        day[common & (numbers == _LEAP_DAY)] = _NO_DATE
        numbers = numbers - (common & (numbers > _LEAP_DAY))
    elif (wrong := filled & common & (numbers == 366)).any():
        raise InputError(
            f"{table.source}: there is a value for day 366 of {parts.year[wrong][0]}, which has "
            "365 days. Correct it."
        )
    else:
        day[common & (numbers == 366)] = _NO_DATE
        if numbers.max() == 365 and not common.all():
            table.notes.append(
                "day 60 of a leap year is taken as 29 February, so it lacks 31 December"
            )
    return replace(parts, month=np.ones_like(day), day=day, seconds=(numbers - 1) * DAY)


def _is_value(cell: str) -> bool:
    """Whether a cell is more than the zero or missing code that pads a table."""
    number = None if is_missing(cell) else split_number(cell)
    return bool(number and number[0].strip("-9.,0"))
