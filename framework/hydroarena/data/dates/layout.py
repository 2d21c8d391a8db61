"""Tables with months or days across their columns become long, with one instant a row."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hydroarena.data.dates.dating import date_rows
from hydroarena.data.dates.timeline import Parts, instants
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC, Kind, split_number
from hydroarena.data.text.table import Column, Table
from hydroarena.data.vocabulary import month_named, role_named, words
from hydroarena.errors import InputError

Spread = dict[str, dict[int, Column]]
"""For each variable, the column of each month or day."""

_INITIALS = "jfmamjjasond"
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]


def make_long(table: Table, options: ReadOptions) -> tuple[np.ndarray, Table]:
    """Each row's instant, and the columns that are not about time."""
    parts, table = date_rows(table, options)
    first_month, spread = None, {}
    if options.layout != "long":
        if parts.month is None:
            spread, part = _month_columns(table, options.layout), "month"
        elif parts.day is None or (parts.day == 1).all():
            spread, part = _day_columns(table, options.layout), "day"
    if options.layout == "wide" and not spread:
        raise InputError(
            f"{table.source}: --layout wide needs 12 columns after the year, or 31 after the month."
        )
    if parts.month is not None and parts.year_stands_alone:
        first_month = _first_month_of_rows(parts)
    if spread:
        table.notes.append(f"{part}s run across the columns (--layout)")
        if part == "month":
            first_month = _first_month_of_columns(list(next(iter(spread.values()))))
        parts, table = _stack(parts, table, spread, part)
    if parts.month is None and parts.day is not None:
        raise InputError(
            f"{table.source}: the rows have days but no months. Name the columns of year, "
            "month and day with --date-column."
        )
    parts = _calendar_years(parts, first_month, options.water_year, table.notes)
    if parts.solar_hijri and not options.calendar:
        table.notes.append("Solar Hijri dates made Gregorian (--calendar)")
    return _existing(parts, table, padded=bool(spread))


def _by_name(table: Table, number_of: Callable[[str], int | None]) -> Spread:
    """Names such as "Jan", "rain_Jan" or "Day 1", grouped by what else they say."""
    groups: Spread = {}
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


def _numbered(table: Table, count: int) -> Spread:
    groups = _by_name(table, lambda word: int(word) if word.isdecimal() and len(word) < 3 else None)
    return {
        rest: group
        for rest, group in groups.items()
        if sorted(group) == list(range(1, count + 1)) and not _names_places(rest)
    }


def _names_places(stem: str) -> bool:
    return stem in ("s", "st", "stn", "station", "site", "gauge", "well", "member", "series")


def _by_position(table: Table, count: int, layout: str | None) -> Spread:
    """Without a header, only the number of columns tells. One more may be a total."""
    numeric = [c for c in table.columns if c.share(Kind.TEXT) < 0.5 and c.distinct != [""]]
    while len(numeric) > count and len(numeric[0].distinct) == 1:
        numeric.pop(0)
    unnamed = not any(column.name for column in numeric)
    if (layout == "wide" and len(numeric) >= count) or (unnamed and len(numeric) - count in (0, 1)):
        return {"": dict(enumerate(numeric[:count], 1))}
    return {}


def _month_columns(table: Table, layout: str | None) -> Spread:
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


def _check_none_misspelt(table: Table, months: dict[int, Column]) -> None:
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


def _day_columns(table: Table, layout: str | None) -> Spread:
    return _numbered(table, 31) or _by_position(table, 31, layout)


def _stack(parts: Parts, table: Table, spread: Spread, part: str) -> tuple[Parts, Table]:
    numbers = list(next(iter(spread.values())))
    rows = np.tile(np.arange(len(table.lines)), len(numbers))
    blank = np.full(len(table.lines), "", dtype=object)
    stacked = []
    for rest, group in spread.items():
        cells = np.concatenate([group[n].cells() if n in group else blank for n in numbers])
        name = "value" if len(rest) < 2 and len(spread) == 1 else rest or "value"
        unit = next(iter(group.values())).unit
        stacked.append(Column.of("value" if role_named(name) else name, cells, unit))
    labels = table.without([column for group in spread.values() for column in group.values()])
    long = replace(labels.take(rows), spread=stacked)
    taken = {name: getattr(parts, name) for name in ("year", "month", "day", "seconds")}
    taken = {name: None if array is None else array[rows] for name, array in taken.items()}
    taken[part] = np.repeat(numbers, len(table.lines))
    return replace(parts, **taken), replace(long, columns=long.columns + stacked)


def _first_month_of_columns(months: list[int]) -> int | None:
    wraps = sum(later < earlier for earlier, later in pairwise(months))
    return months[0] if wraps == 1 and months[-1] < months[0] else None


def _first_month_of_rows(parts: Parts) -> int | None:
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
    parts: Parts, first_month: int | None, named_by: str | None, notes: list[str]
) -> Parts:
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


def _existing(parts: Parts, table: Table, padded: bool) -> tuple[np.ndarray, Table]:
    """A rectangular table has cells for 30 February. They may be empty, zero or a missing code."""
    stamps = instants(parts)
    absent = np.isnat(stamps)
    if not absent.any():
        return stamps, table
    for row in np.flatnonzero(absent).tolist():
        numbers = [split_number(column.cell(row)) for column in table.spread[:1] or table.columns]
        digits = [number[0] for number in numbers if number]
        if absent.all() or any(
            d.strip("-0.,") and (not padded or d.strip("-9.,0")) for d in digits
        ):
            given = (part for part in (parts.year, parts.month, parts.day) if part is not None)
            date = "-".join(f"{part[row]:02d}" for part in given)
            raise InputError(
                f"{table.place(row)}: there is a value for {date}, a date that does not exist. "
                "Correct it, or set --calendar."
            )
    kept = table.take(np.flatnonzero(~absent))
    return stamps[~absent], replace(
        kept, spread=kept.columns[len(kept.columns) - len(table.spread) :]
    )
