"""Gives each row of a table its instant, from a column of dates or from columns of their parts."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hydroarena.data.dates import timeline
from hydroarena.data.dates.date_column import not_a_date, read_dates
from hydroarena.data.dates.layout import make_long
from hydroarena.data.dates.roles import (
    Roles,
    clock_column,
    given_roles,
    guessed_roles,
    named_roles,
    read_part,
)
from hydroarena.data.dates.tidying import tidy
from hydroarena.data.dates.timeline import DAY, DateParts, to_instants
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import Kind, kind, split_number, whole_number, year_label
from hydroarena.data.text.table import Column, NoTableError, TextTable
from hydroarena.data.text.written_dates import clock
from hydroarena.data.vocabulary import WATER_YEAR, bare_key, month_named, role_named, words
from hydroarena.errors import InputError

_YEAR_IN_TEXT = re.compile(r"(?<![\d.])(?:1[389]|14|20)\d\d(?: ?[-/] ?(?:\d{4}|\d\d))?(?!\.?\d)")


@dataclass(frozen=True, eq=False)
class DatedTable:
    table: TextTable
    """Long, and without the columns that gave the dates."""
    instants: np.ndarray
    stacked: list[Column]
    """The columns gathered from across a wide table. If there are any, the rest are labels."""


def date_table(table: TextTable, options: ReadOptions) -> DatedTable:
    table = tidy(table, side_by_side=not options.date_column)
    named, given = named_roles(table), options.date_column
    roles = given_roles(table, given) if given else guessed_roles(table, named)
    if "date" in roles:
        parts = read_dates(table, roles["date"], options)
        if parts.day is None and "day" in named:
            parts = replace(parts, day=read_part(table, named["day"], "day"))
        elif parts.day is None and "dekad" in named:
            parts = timeline.with_dekads(parts, read_part(table, named["dekad"], "dekad"))
    else:
        parts = _from_parts(table, roles, options)
    if parts.day is not None and "hour" not in named and (time := clock_column(table, roles)):
        named = {**named, "hour": time}
    parts = _with_time_of_day(table, parts, roles, named)
    table = table.without([*roles.values(), *named.values()])
    parts, table, stacked = make_long(parts, table, options)
    if parts.month is None and parts.day is not None:
        raise InputError(
            f"{table.source}: the rows have days but no months. Name the columns of year, "
            "month and day with --date-column."
        )
    if parts.solar_hijri and not options.calendar:
        table.notes.append("Solar Hijri dates made Gregorian (--calendar)")
    instants = to_instants(parts)
    if (absent := np.isnat(instants)).any():
        _check_only_padding(parts, table, absent, stacked)
        table = table.take(np.flatnonzero(~absent))
    return DatedTable(table, instants[~absent], table.columns[-stacked:] if stacked else [])


def _check_only_padding(
    parts: DateParts, table: TextTable, absent: np.ndarray, stacked: int
) -> None:
    """Cells for dates such as 30 February must be empty, zero or, if stacked, a missing code."""
    columns = [table.columns[-stacked]] if stacked else table.columns
    padding = "-9.,0" if stacked else "-0.,"
    for row in np.flatnonzero(absent).tolist():
        numbers = [split_number(column.cell(row)) for column in columns]
        if absent.all() or any(number[0].strip(padding) for number in numbers if number):
            given = (part for part in (parts.year, parts.month, parts.day) if part is not None)
            date = "-".join(f"{part[row]:02d}" for part in given)
            raise InputError(
                f"{table.place(row)}: there is a value for {date}, a date that does not exist. "
                "Correct it, or set --calendar."
            )


def _from_parts(table: TextTable, roles: Roles, options: ReadOptions) -> DateParts:
    column = roles["year"].filled_down() if "year" in roles else _years_in_titles(table, options)
    year = column.map(lambda cell: (year_label(cell) or (whole_number(cell),))[0], int)
    if (year < 0).any():
        raise not_a_date(table, column, year < 0, "'s year")
    spans = any(label and label[1] for label in map(year_label, column.distinct))
    names = [column.name for column in table.columns]
    names += roles["month"].distinct if "month" in roles else ()
    hijri_names = sum(bool(named and named[1]) for named in map(month_named, names)) > 2
    hijri = timeline.is_solar_hijri(year, options.calendar, hijri_names)
    if year.max() < 100:
        year = timeline.with_century(year, options.first_year, hijri, table.source)
        table.notes.append(f"two-digit years start in {year.min()} (--first-year)")
    parts = DateParts(year, solar_hijri=hijri, spans_two_years=spans, year_stands_alone=True)
    water = bare_key(column.name) in WATER_YEAR or column.distinct[0].upper().startswith("WY")
    parts = replace(parts, is_water_year=water)
    if "month" in roles:
        month = roles["month"]
        parts = replace(parts, month=read_part(table, month, "month"), month_name=month.name)
    if "day" in roles and ("month" in roles or "day of year" not in roles):
        return replace(parts, day=read_part(table, roles["day"], "day"))
    if "dekad" in roles and "day of year" not in roles:
        return timeline.with_dekads(parts, read_part(table, roles["dekad"], "dekad"))
    first = np.ones_like(year)
    if "day of year" in roles:
        days = read_part(table, roles["day of year"], "day of year") - 1
        if not hijri and (wrong := (days == 365) & ~timeline.is_leap(year)).any():
            raise not_a_date(table, roles["day of year"], wrong, " in a common year")
        if water or spans:
            raise InputError(f"{table.source}: days of a water year need a column of dates.")
        return DateParts(year, first, first, days * DAY, hijri)
    if "week" in roles:
        # The ISO week that holds 4 January is the first.
        fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
        days = 3 - (fourth + 3) % 7 + 7 * (read_part(table, roles["week"], "week") - 1)
        table.notes.append("week numbers taken as ISO weeks")
        return DateParts(year, first, first, days * DAY, hijri)
    return parts


def _years_in_titles(table: TextTable, options: ReadOptions) -> Column:
    """Each row's year in a yearbook: from above its block, or the sheet's or file's name."""
    titles = [(line, " ".join(row)) for line, row in table.metadata.rows if line < table.lines[-1]]
    stated = [(line, year) for line, text in titles for year in _YEAR_IN_TEXT.findall(text)]
    opening = {year for line, year in stated if line < table.lines[0]}
    if options.first_year is not None:
        opening = {str(options.first_year)}
    elif len(opening) != 1:
        in_name = set(_YEAR_IN_TEXT.findall(table.metadata.title))
        opening = opening & in_name if opening else in_name
    if len(opening) != 1:
        raise NoTableError(
            f"{table.source}: the table does not say which year it covers. Add a column of "
            "years, or give --first-year."
        )
    blocks = [(0, opening.pop()), *(pair for pair in stated if pair[0] > table.lines[0])]
    if options.first_year is None:
        table.notes.append(f"year {blocks[0][1]} taken from the title (--first-year)")
    block_of_row = np.searchsorted([line for line, _ in blocks], table.lines) - 1
    return Column.of("", [blocks[block][1] for block in block_of_row])


def _with_time_of_day(table: TextTable, parts: DateParts, roles: Roles, named: Roles) -> DateParts:
    seconds = np.zeros_like(parts.year) if parts.seconds is None else parts.seconds
    if parts.day is None or (seconds % DAY).any():
        return parts
    last = max((table.columns.index(column) for column in roles.values()), default=0)
    clocks = [
        column
        for j, column in enumerate(table.columns)
        if clock(column.distinct[0])
        and (j == last + 1 or role_named(" ".join(words(column.name)[:1])) in ("date", "hour"))
    ]
    hour = roles.get("hour") or named.get("hour") or roles.get("time")
    if clocks or (hour and clock(hour.distinct[0])):
        column = clocks[0] if clocks else roles["time"]
        times = column.map(lambda c: (clock(c) or (-(kind(c) is not Kind.BLANK),))[0], int)
        if (times < 0).any():
            raise not_a_date(table, column, times < 0, "'s time")
    elif hour:
        hours = read_part(table, hour, "hour")
        times = hours * 3600 if hours.max() <= 24 else hours // 100 * 3600 + hours % 100 * 60
        if minute := roles.get("minute") or named.get("minute"):
            times = times + 60 * read_part(table, minute, "minute")
    else:
        return parts
    return replace(parts, seconds=seconds + timeline.ending_steps(times))
