"""Adds the time of day to a table's dates, from a column of times or of hours and minutes."""

import numpy as np

from hydroarena.data.dates.date_column import not_a_date
from hydroarena.data.dates.roles import Roles, read_part
from hydroarena.data.dates.timeline import DAY, HOUR, DateParts, to_instants, with_times
from hydroarena.data.text.cells import is_missing, whole_number
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.text.written_dates import clock
from hydroarena.data.vocabulary import bare_key, role_named, word_set, words

_CLOCK_NAMES = word_set(
    "time obs_time time_utc local_time zeit uhrzeit tid hr_min hrmn hour_minute"
)


def time_column(table: TextTable, roles: Roles, named: Roles) -> Column | None:
    """Find the column that gives the time of day, as 08:30, 0830 or 8."""
    if given := roles.get("time") or roles.get("hour"):
        return given
    beside = max((table.columns.index(column) for column in roles.values()), default=-1) + 1
    others = table.without(list(roles.values())).columns
    for column in others:
        first_word = role_named(" ".join(words(column.name)[:1]))
        placed = table.columns.index(column) == beside or first_word in ("date", "hour")
        if placed and any(map(clock, column.distinct[:3])):
            return column
    if "hour" in named:
        return named["hour"]
    for column in others:
        is_named = bare_key(column.name) in _CLOCK_NAMES
        if is_named or (not column.name and table.columns.index(column) == beside):
            numbers = np.array([whole_number(cell) for cell in column.distinct[:1500] if cell])
            valid = (
                len(numbers) and ((numbers >= 0) & (numbers <= 2400) & (numbers % 100 < 60)).all()
            )
            if valid and (is_named or _runs_round_the_clock(column)):
                return column
    return None


def with_time_of_day(
    table: TextTable, parts: DateParts, column: Column, minutes: Column | None, optional: bool
) -> DateParts:
    """Add each row's time of day to its date.

    `optional` means that the user named the date column, so an unreadable time is no error.
    """
    times = _times(column)
    unknown = np.array([time is None for time in times])
    # A spreadsheet leaves midnight blank.
    fallback = 0
    if unknown.any():
        days, known = to_instants(parts), ~unknown[column.codes]
        same_day = days[known][1:] == days[known][:-1]
        if not known.any() or np.sum(same_day & (np.diff(column.codes[known]) != 0)) < 0.3 * len(
            days
        ):
            fallback = 9 * HOUR  # one reading a day: any hour within it will do
        elif not optional and (wrong := ~known & ~column.map(is_missing, bool)).any():
            raise not_a_date(table, column, wrong, "'s time", "Correct it.")
    filled, codes = [time or (fallback, None) for time in times], column.codes
    if minutes:
        seconds = np.array([second for second, _ in filled])[codes]
        seconds += 60 * read_part(table, minutes, "minute")
        distinct, codes = np.unique(seconds, return_inverse=True)
        filled = [(second, None) for second in distinct.tolist()]
    return with_times(parts, filled, codes)


def _times(column: Column) -> list[tuple[int, int | None] | None]:
    """Read each distinct cell as a time. Numbers are hours, or HHMM if any is above 24."""
    numbers = [whole_number(cell) if cell[:1].isdigit() else -1 for cell in column.distinct]
    per_hour = 100 if np.mean(np.array(numbers) > 24) > 0.2 else 1
    seconds = [n // per_hour * HOUR + n % per_hour * 60 for n in numbers]
    return [
        (second, None) if 0 <= second <= DAY else clock(cell)
        for cell, second in zip(column.distinct, seconds, strict=True)
    ]


def _runs_round_the_clock(column: Column) -> bool:
    """Say whether a column steps evenly through the hours of each day, as times of day do."""
    seconds = np.array([(time or (0,))[0] for time in _times(column)])[column.codes]
    steps = np.diff(seconds) % DAY
    step = int(np.median(steps)) if len(steps) > 3 else 0
    times_a_day = len(np.unique(seconds % DAY))
    return bool(step and 3 < DAY / step <= times_a_day and np.mean(steps == step) > 0.8)
