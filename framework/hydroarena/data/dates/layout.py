"""Tables with months or days across their columns become long, with one instant a row."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hydroarena.data.dates import roles
from hydroarena.data.dates.timeline import DateParts
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC, Kind
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import SUMMARIES, bare_key, month_named, role_named, words
from hydroarena.errors import InputError

WideColumns = dict[str, dict[int, Column]]
"""For each variable, the column of each month or day."""

_PLACES = ("s", "st", "stn", "station", "site", "gauge", "well", "member", "series")
_INITIALS = "jfmamjjasond"
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]


def make_long(
    parts: DateParts, table: TextTable, options: ReadOptions
) -> tuple[DateParts, TextTable, int]:
    """The dates in calendar years, the long table, and how many last columns were stacked."""
    first_month, wide = None, {}
    if options.layout != "long":
        if parts.month is None:
            wide, part = _month_columns(table, options.layout), "month"
        elif parts.day is None or (parts.day == 1).all():
            wide = _numbered(table, 31) or _by_position(table, 31, options.layout)
            part = "day"
    if options.layout == "wide" and not wide:
        raise InputError(
            f"{table.source}: --layout wide needs 12 columns after the year, or 31 after the month."
        )
    if parts.month is not None and parts.year_stands_alone:
        first_month = _first_month_of_rows(parts)
    if wide:
        table.notes.append(f"{part}s run across the columns (--layout)")
        if part == "month":
            first_month = _first_month_of_columns(list(next(iter(wide.values()))))
        parts, table = _stack(parts, table, wide, part)
    return _calendar_years(parts, first_month, options.water_year, table.notes), table, len(wide)


def _by_name(table: TextTable, number_of: Callable[[str], int | None]) -> WideColumns:
    """Names such as "Jan", "rain_Jan" or "Day 1", grouped by what else they say."""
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
    groups = _by_name(table, lambda word: int(word) if word.isdecimal() and len(word) < 3 else None)
    return {
        rest: group
        for rest, group in groups.items()
        if sorted(group) == list(range(1, count + 1)) and rest not in _PLACES
    }


def _by_position(table: TextTable, count: int, layout: str | None) -> WideColumns:
    """Months or days known only by the number of columns. One more may be a total."""
    numeric = [c for c in table.columns if c.share(Kind.TEXT) < 0.5 and c.distinct != [""]]
    while len(numeric) > count and len(numeric[0].distinct) == 1:
        numeric.pop(0)
    unnamed = not any(column.name for column in numeric)
    if (layout == "wide" and len(numeric) >= count) or (unnamed and len(numeric) - count in (0, 1)):
        return {"": dict(enumerate(numeric[:count], 1))}
    return {}


def _month_columns(table: TextTable, layout: str | None) -> WideColumns:
    groups = _by_name(table, lambda word: (month_named(word) or (None,))[0])
    if named := {rest: group for rest, group in groups.items() if len(group) >= 3}:
        _check_none_misspelt(table, next(iter(named.values())))
        return named
    names = [column.name.lower() for column in table.columns]
    for labels in (list(_INITIALS), _ROMAN):
        for shift in range(12):
            for at in range(len(names) - 11):
                if names[at : at + 12] == labels[shift:] + labels[:shift]:
                    return {"": {(shift + n) % 12 + 1: table.columns[at + n] for n in range(12)}}
    return _numbered(table, 12) or _by_position(table, 12, layout)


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
    parts: DateParts, table: TextTable, wide: WideColumns, part: str
) -> tuple[DateParts, TextTable]:
    numbers = list(next(iter(wide.values())))
    rows = np.tile(np.arange(len(table.lines)), len(numbers))
    blank = np.full(len(table.lines), "", dtype=object)
    stacked = []
    for rest, group in wide.items():
        cells = np.concatenate([group[n].cells() if n in group else blank for n in numbers])
        name = "value" if len(rest) < 2 and len(wide) == 1 else rest or "value"
        unit = next(iter(group.values())).unit
        stacked.append(Column.of("value" if role_named(name) else name, cells, unit))
    labels = table.without([column for group in wide.values() for column in group.values()])
    long, parts, across = labels.take(rows), parts.take(rows), np.repeat(numbers, len(table.lines))
    parts = replace(parts, month=across) if part == "month" else replace(parts, day=across)
    return parts, replace(long, columns=long.columns + stacked)


def _first_month_of_columns(months: list[int]) -> int | None:
    wraps = sum(later < earlier for earlier, later in pairwise(months))
    return months[0] if wraps == 1 and months[-1] < months[0] else None


def _first_month_of_rows(parts: DateParts) -> int | None:
    """The month in which the year's label changes, if that is never January."""
    month, steps = np.asarray(parts.month), np.diff(parts.year)
    follows = np.diff(month) % 12 == 1
    new_years = follows & (month[1:] == 1)
    starts = set(month[1:][follows & (steps == 1)])
    in_order = (follows | (np.diff(month) == 0)).sum() >= 0.9 * len(steps)
    if in_order and new_years.any() and not steps[new_years].any() and len(starts) == 1:
        return int(starts.pop())
    if starts != {1} and (parts.spans_two_years or parts.is_water_year):
        return 7 if parts.solar_hijri else 10
    return None


def _calendar_years(
    parts: DateParts, first_month: int | None, named_by: str | None, notes: list[str]
) -> DateParts:
    if parts.month is None and parts.spans_two_years:
        if named_by is None:
            notes.append("a label of two years is dated by the first (--water-year)")
        return replace(parts, year=parts.year + (named_by == "end"))
    if first_month is None or parts.month is None or named_by == "calendar":
        return parts
    by_start = parts.spans_two_years or parts.solar_hijri or first_month < 7
    if parts.spans_two_years or named_by is None:
        named_by = "start" if by_start else "end"
        notes.append(
            f"water years begin in month {first_month} and are named by their {named_by} "
            "(--water-year)"
        )
    return replace(parts, year=parts.year + (parts.month < first_month) - (named_by == "end"))


def without_annual_rows(table: TextTable) -> TextTable:
    """Drops the year's figure that follows each December, as month 13 or "Annual"."""
    for column in table.columns[:6]:
        if role_named(column.name) not in ("date", "month"):
            continue
        labels = [cell for cell in column.distinct if len(cell) < 10 and _is_annual(cell)]
        if not labels:
            continue
        annual = np.isin(column.cells(), labels)
        numbered = column.map(lambda cell: cell.endswith("13"), bool)
        after_december = np.roll(column.map(lambda cell: cell.endswith("12"), bool), 1)
        by_month = column.map(lambda cell: not re.fullmatch(r"1[4-9]|[2-9]\d", cell), bool).all()
        if by_month and not annual.all() and (after_december | ~numbered)[annual].all():
            table.notes.append(f"skipped {annual.sum()} rows for whole years")
            return table.take(np.flatnonzero(~annual))
    return table


def without_annual_column(table: TextTable) -> TextTable:
    """Drops a column "Year" after the months: it is the annual figure, unless it counts years."""
    if sum(bool(month_named(column.name)) for column in table.columns) < 12:
        return table
    annual = [
        column
        for before, column in pairwise(table.columns)
        if month_named(before.name) and role_named(column.name) == "year"
        if not (roles.fits(column, "year") and roles.is_dense(column) and column.distinct[1:])
    ]
    years_elsewhere = any(roles.holds_years(column) for column in table.columns[:4])
    return table.without(annual) if years_elsewhere else table


def _is_annual(cell: str) -> bool:
    if cell[:1].isdigit():
        return bool(re.fullmatch(r"(\d{4}[-/])?13", cell))
    return bare_key(cell) in SUMMARIES or role_named(cell) == "year"
