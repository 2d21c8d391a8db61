"""Reshape tables with months or days across their columns to long form, with one date a row."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

import numpy as np

from hydroarena.data import limits
from hydroarena.data.dates import water_years
from hydroarena.data.dates.days_across import is_value, named_days, with_days_of_year
from hydroarena.data.dates.timeline import DateParts, with_dekads
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC, ROMAN, CellKind
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import month_named, role_named, words
from hydroarena.errors import InputError

WideColumns = dict[str, dict[int, Column]]
"""For each variable, the column of each month or day."""

_PLACES = ("s", "st", "stn", "station", "site", "gauge", "well", "member", "series")
_INITIALS = "jfmamjjasond"
_STEPS_OF_YEAR = {
    366: "days of the year",
    365: "days of the year",
    36: "ten-day steps",
    12: "months",
}
_MOST_IDS = 4  # constant columns before the first step
_MOST_SUMMARIES = 6  # such as the year's and the seasons' totals, after the last step


def make_long(
    parts: DateParts, table: TextTable, options: ReadOptions
) -> tuple[DateParts, TextTable, int]:
    """Reshape a table to long form.

    Return its dates, the table, and the number of stacked columns.
    """
    across, wide = ("", {}) if options.layout == "long" else _across(parts, table, options.layout)
    if options.layout == "wide" and not wide:
        raise InputError(
            f"{table.source}: --layout wide needs 12, 36, 365 or 366 columns after the year, or 31 "
            "after the month. Other steps need a row for each date."
        )
    first_month = None
    if parts.month is not None and parts.year_stands_alone:
        first_month = water_years.first_month_of_rows(parts, options)
        table.decided["first_month"] = first_month
    if wide:
        order = list(next(iter(wide.values())))
        note = f"{across} run across the columns (--layout)"
        if not options.layout and len(order) > 31 and not any(c.name for c in table.columns):
            note = f"the {len(order)} values of a row are read as {across}; --layout long makes "
            note += f"them {len(order)} annual records"
        table.notes.append(note)
        parts, table, numbers = _stack(parts, table, wide)
        if across == "months":
            parts, first_month = (
                replace(parts, month=numbers),
                water_years.first_month_of_columns(order),
            )
        elif across == "days":
            parts = replace(parts, day=numbers)
        elif across == "dates":
            parts = replace(parts, month=numbers // 100, day=numbers % 100)
            first_month = water_years.first_month_of_columns([number // 100 for number in order])
        elif across == "ten-day steps":
            parts = with_dekads(parts, numbers)
        else:
            filled = table.columns[-1].map(is_value, bool)
            parts = with_days_of_year(parts, numbers, filled, table, options)
    return *water_years.on_calendar(parts, table, first_month, options), len(wide)


def _across(parts: DateParts, table: TextTable, layout: str | None) -> tuple[str, WideColumns]:
    """Detect a wide layout.

    Return what runs across the columns, such as "months", and the columns.
    """
    if parts.month is not None:
        if parts.day is not None and (parts.day != 1).any():
            return "", {}
        return "days", _numbered(table, 31) or _by_position(table, 31, layout)
    if days := named_days(table):
        return "dates", {"": days}
    for count in (366, 365, 36):
        if wide := _numbered(table, count):
            return _STEPS_OF_YEAR[count], wide
    if wide := _month_columns(table):
        return "months", wide
    for count, steps in _STEPS_OF_YEAR.items():
        if wide := _by_position(table, count, layout):
            return steps, wide
    stems = Counter(re.sub(r"\d+", "", c.name) for c in table.columns if not c.name[-1:].isalpha())
    if (count := max(stems.values(), default=0)) > 20:
        remedy = " (--layout)" if any(0 <= count - n <= 1 for n in _STEPS_OF_YEAR) else ""
        table.notes.append(
            f"{count} numbered columns are read as annual records, not as times of the year{remedy}"
        )
    return "", {}


def _by_name(table: TextTable, number_of: Callable[[str], int | None]) -> WideColumns:
    """Group columns such as "rain_Jan" or "Day 1" by variable, and number them by month or day."""
    groups: WideColumns = {}
    for column in table.columns:
        parts = words(column.name)
        ways = [("".join(parts), "")]
        ways += [(word, " ".join(parts[:n] + parts[n + 1 :])) for n, word in enumerate(parts)]
        for word, rest in ways:
            if number := number_of(word):
                while number in groups.setdefault(rest, {}):
                    rest += " again"
                groups[rest][number] = column
                break
    return groups


def _numbered(table: TextTable, count: int) -> WideColumns:
    groups = _by_name(
        table, lambda word: int(word) if word.isdecimal() and len(word) <= len(str(count)) else None
    )
    return {
        rest: group
        for rest, group in groups.items()
        if sorted(group) == list(range(1, count + 1)) and rest not in _PLACES
    }


def _by_position(table: TextTable, count: int, layout: str | None) -> WideColumns:
    """Recognise months or days from the number of columns alone.

    One extra column may be a total.
    """
    numeric = [c for c in table.columns if c.share(CellKind.TEXT) < 0.5 and c.distinct != [""]]
    ids = len(list(takewhile(lambda column: len(column.distinct) == 1, numeric)))
    numeric = numeric[max(0, min(ids, _MOST_IDS, len(numeric) - count)) :]
    unnamed = not any(column.name for column in numeric)
    spare = len(numeric) - count
    if layout == "wide" and spare > _MOST_SUMMARIES:
        # Further columns with names of their own, such as flags, are no further steps.
        stems = [re.sub(r"\d+", "", column.name) for column in numeric]
        spare = 0 if len(set(stems[: count + _MOST_SUMMARIES + 1])) > 1 else -1
    if 0 <= spare <= (_MOST_SUMMARIES if layout == "wide" else 1 if unnamed else -1):
        return {"": dict(enumerate(numeric[:count], 1))}
    return {}


def _month_columns(table: TextTable) -> WideColumns:
    groups = _by_name(table, lambda word: (month_named(word) or (None,))[0])
    if named := {rest: group for rest, group in groups.items() if len(group) >= 3}:
        if len(named) == 1:
            named = {rest: _with_remarked(table, group) for rest, group in named.items()}
        _check_none_misspelt(table, next(iter(named.values())))
        return named
    names = [column.name.lower() for column in table.columns]
    for labels in (list(_INITIALS), ROMAN):
        for shift in range(12):
            for at in range(len(names) - 11):
                if names[at : at + 12] == labels[shift:] + labels[:shift]:
                    return {"": {(shift + n) % 12 + 1: table.columns[at + n] for n in range(12)}}
    return _numbered(table, 12)


def _with_remarked(table: TextTable, months: dict[int, Column]) -> dict[int, Column]:
    """Add the month columns whose names carry extra text, as in "Jan (mm), Feb, Mar"."""
    at = [table.columns.index(column) for column in months.values()]
    found = dict(months)
    for column in table.columns[max(0, min(at) - 2) : max(at) + 3]:
        named = {month[0] for month in map(month_named, words(column.name)) if month}
        if len(named) == 1:
            found.setdefault(named.pop(), column)
    in_order = dict(sorted(found.items(), key=lambda item: table.columns.index(item[1])))
    steps = np.diff(list(in_order)) % 12
    return in_order if (steps == 1).all() else months


def _check_none_misspelt(table: TextTable, months: dict[int, Column]) -> None:
    if not 6 <= len(months) < 12:
        return
    at = sorted(table.columns.index(column) for column in months.values())
    inside = [table.columns[j] for j in range(at[0], at[-1]) if j not in at]
    beside = [table.columns[j] for j in (at[-1] + 1, at[0] - 1) if 0 <= j < len(table.columns)]
    for column in inside + (beside if len(months) == 11 else []):
        if column.share(*NUMERIC) > 0.5 and not any(map(month_named, words(column.name))):
            raise InputError(
                f'{table.source}: column "{column.name}" stands among months but is not the name '
                "of one. Correct its name, or delete it."
            )


def _stack(
    parts: DateParts, table: TextTable, wide: WideColumns
) -> tuple[DateParts, TextTable, np.ndarray]:
    """Stack the wide columns one below another. Also return each row's month or day number."""
    numbers = list(next(iter(wide.values())))
    rows = np.tile(np.arange(len(table.lines)), len(numbers))
    blank = np.full(len(table.lines), "", dtype=object)
    stacked = []
    for rest, group in wide.items():
        cells = np.concatenate([group[n].cells() if n in group else blank for n in numbers])
        name = "value" if len(rest) < 2 and len(wide) == 1 else rest or "value"
        unit, *others = sorted({column.unit for column in group.values()} - {""}) or [""]
        if others:
            raise InputError(
                f"{table.source}: the columns of one record are in {unit} and in {others[0]}. "
                "Convert them to one unit."
            )
        stacked.append(Column.of("value" if role_named(name) else name, cells, unit))
    labels = table.without([column for group in wide.values() for column in group.values()])
    limits.check_cells(table.source, len(rows), len(labels.columns) + len(stacked))
    long = labels.take(rows)
    long = replace(long, columns=long.columns + stacked)
    return parts.take(rows), long, np.repeat(numbers, len(table.lines))
