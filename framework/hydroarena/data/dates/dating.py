"""Finds the columns that date a table's rows, and reads them."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hydroarena.data.dates.date_column import not_a_date, read_dates
from hydroarena.data.dates.timeline import DAY, Parts, ending_steps, is_solar_hijri, with_century
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.body import NoTableError
from hydroarena.data.text.cells import NUMERIC, Kind, kind, year_label
from hydroarena.data.text.table import Column, Table
from hydroarena.data.text.written_dates import clock
from hydroarena.data.vocabulary import (
    SUMMARIES,
    WATER_YEAR,
    bare_key,
    month_named,
    role_named,
    words,
)
from hydroarena.errors import InputError

_RANGES = {
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "week": (1, 53),
    "hour": (0, 2400),
    "minute": (0, 59),
}
_YEAR_IN_TEXT = re.compile(r"(?<![\d.])(?:1[389]|14|20)\d\d(?: ?[-/] ?(?:\d{4}|\d\d))?(?!\.?\d)")

Roles = dict[str, Column]


def date_rows(table: Table, options: ReadOptions) -> tuple[Parts, Table]:
    """The parts of each row's date, and the table without the columns that gave them."""
    table = _without_annual_column(_without_annual_rows(table))
    named = _named_parts(table)
    roles = _given(table, options.date_column) if options.date_column else _found(table, named)
    if "date" in roles:
        parts = read_dates(table, roles["date"], options)
        if parts.day is None and "day" in named:
            parts = replace(parts, day=_part(table, named["day"], "day"))
    else:
        parts = _from_parts(table, roles, options)
    parts = _with_time_of_day(table, parts, roles, named)
    return parts, table.without([*roles.values(), *named.values()])


def _without_annual_rows(table: Table) -> Table:
    """Some monthly tables follow each December with the year's figure, as month 13 or "Annual"."""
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


def _without_annual_column(table: Table) -> Table:
    """After the months, "Year" heads the year's figure, unless it counts the years."""
    if sum(bool(month_named(column.name)) for column in table.columns) < 12:
        return table
    annual = [
        column
        for before, column in pairwise(table.columns)
        if month_named(before.name) and role_named(column.name) == "year"
        if not (_fits(column, "year") and _is_dense(column) and column.distinct[1:])
    ]
    years_elsewhere = any(_holds_years(column) for column in table.columns[:4])
    return table.without(annual) if years_elsewhere else table


def _is_annual(cell: str) -> bool:
    if cell[:1].isdigit():
        return bool(re.fullmatch(r"(\d{4}[-/])?13", cell))
    return bare_key(cell) in SUMMARIES or role_named(cell) == "year"


def _whole(cell: str) -> int:
    """A whole number or a month's number; -1 for anything else."""
    if match := re.fullmatch(r"(\d{1,6})(\.0*)?", cell):
        return int(match[1])
    return named[0] if (named := month_named(cell)) else -1


def _fits(column: Column, role: str, share: float = 0.9) -> bool:
    if role == "year":
        return column.share(Kind.DATE, *NUMERIC) > 0.9 and any(map(year_label, column.distinct[:5]))
    low, high = _RANGES[role]
    numbers = column.filled_down().map(_whole, int)
    return bool(np.mean((numbers >= low) & (numbers <= high)) >= share)


def _named_parts(table: Table) -> Roles:
    """Columns whose name and content agree. "mm" can be a month or a depth of rain."""
    roles: Roles = {}
    # A calendar year beats a water year, and a whole word beats an abbreviation.
    ranked = sorted(table.columns, key=lambda c: (bare_key(c.name) in WATER_YEAR, len(c.name) < 3))
    for column in ranked:
        role = role_named(column.name)
        if role == "day" and not _fits(column, "day"):
            role = "day of year" if len(column.name) > 2 else None
        if role and role != "date" and role not in roles and _fits(column, role):
            roles[role] = column
    return roles


def _given(table: Table, names: list[str]) -> Roles:
    columns = [table.named(name) for name in names]
    first = columns[0]
    if len(columns) == 1 or first.share(Kind.DATE) > 0.5:
        role = "year" if _holds_years(first) else "date"
        return dict(zip((role, "time"), columns, strict=False))
    if len(columns) == 2 and columns[1].map(_whole, int).max() > 53:
        return {"year": first, "day of year": columns[1]}
    by_name = {role_named(column.name) or "": column for column in columns}
    if len(by_name) == len(columns) and "year" in by_name and "" not in by_name:
        return by_name
    return dict(zip(("year", "month", "day", "hour", "minute"), columns, strict=False))


def _holds_years(column: Column) -> bool:
    labels = [year_label(cell) for cell in column.distinct[:200] if cell]
    return column.share(Kind.YEAR) > 0 and sum(map(bool, labels)) > 0.9 * len(labels)


def _found(table: Table, named: Roles) -> Roles:
    dates = [c for c in table.columns if c.share(Kind.DATE) > 0.9 and not _holds_years(c)]
    dates = [c for c in dates if c is not named.get("year") or not all(map(year_label, c.distinct))]
    if dates:
        most = max(len(column.distinct) for column in dates)
        varied = [column for column in dates if len(column.distinct) >= 0.9 * most]
        # Beside the start and end of each step, some files give the day that it stands for.
        best = min(varied, key=lambda c: (role_named(c.name) != "date", ":" in c.distinct[0]))
        keys = {name: len(column.distinct) for name, column in named.items()}
        is_constant = most == 1 < keys.get("year", 0) * keys.get("month", 1)
        if not is_constant and not (keys.get("year", 0) >= most > 1):
            if len(dates) > 1:
                table.notes.append(f'dates from column "{best.name}" (--date-column)')
            return {"date": best}
    if "year" in named:
        return _with_unnamed_parts(table, named)
    for column in table.columns:
        is_named = role_named(column.name) in ("date", "year", "month", "day")
        if is_named and column not in named.values() and column.share(Kind.DATE, *NUMERIC) > 0.5:
            if _holds_years(column):
                return _with_unnamed_parts(table, {**named, "year": column})
            if role_named(column.name) != "day" or _counts_days(column):
                return {"date": column}
    for column in table.columns[:4]:
        if _holds_years(column) and column.share(Kind.YEAR, Kind.DATE) > 0.9 and _is_dense(column):
            if column.name:
                table.notes.append(f'years from column "{column.name}" (--date-column)')
            return _with_unnamed_parts(table, {**named, "year": column})
    if _counts_days(table.columns[0]):
        return {"date": table.columns[0]}
    if table.columns[0].share(Kind.MONTH) > 0.9:
        return {**named, "month": table.columns[0]}
    if named.keys() & {"month", "day", "day of year"}:
        return named
    cells = ", ".join(column.cell(0)[:30] for column in table.columns[:6])
    raise NoTableError(
        f'{table.place(0)}: there is no date in "{cells}". Write dates such as 1990-01-31, or '
        "name their column with --date-column."
    )


def _is_dense(column: Column) -> bool:
    """Years follow one another, as measurements of their size do not."""
    years = sorted({label[0] for label in map(year_label, column.distinct) if label})
    return len(years) == 1 or np.mean(np.diff(years) == 1) > 0.8


def _counts_days(column: Column) -> bool:
    """Whether the numbers could be Excel's serial dates."""
    numbers = np.unique(column.map(_whole, int))
    regular = np.isin(np.diff(numbers), (1, 7, 28, 29, 30, 31, 365, 366))
    return bool(len(numbers) > 2 and 3000 <= numbers[0] < 80_000 and regular.mean() > 0.8)


def _with_unnamed_parts(table: Table, roles: Roles) -> Roles:
    """Months and days without a known name: they stand by the year, and they count."""
    roles = dict(roles)
    at = table.columns.index(roles["year"])
    beside = [
        table.columns[j] for j in (at + 1, at + 2, at - 1, at - 2) if 0 <= j < len(table.columns)
    ]
    for role in ("month", "day", "day of year"):
        taken = {"day of year", "week", role} | ({"month"} if role == "day of year" else set())
        keys = sum(c.filled_down().codes * 400**n for n, c in enumerate(list(roles.values())[:5]))
        if taken & roles.keys() or 2 * len(np.unique(keys)) > len(table.lines):
            continue
        for column in beside:
            if column not in roles.values() and _counts_through(column, role):
                roles[role] = column
                label = f'"{column.name}"' if column.name else table.columns.index(column) + 1
                table.notes.append(f"{role} from column {label} (--date-column)")
                break
    return roles


def _counts_through(column: Column, role: str) -> bool:
    if not _fits(column, role, share=1):
        return False
    numbers = column.filled_down().map(_whole, int)
    if role == "month" and column.share(Kind.MONTH) > 0.9:
        return True
    in_order = np.mean(np.abs(np.diff(numbers)) <= 1) >= 0.8
    counts = np.bincount(numbers)[1:]
    even = len(counts) >= _RANGES[role][1] - 1 and np.median(counts) >= 0.6 * counts.max()
    return bool((in_order or even) and numbers.max() >= (2 if role == "month" else 28))


def _part(table: Table, column: Column, role: str) -> np.ndarray:
    numbers = (column.filled_down() if role == "month" else column).map(_whole, int)
    low, high = _RANGES[role]
    if (wrong := (numbers < low) | (numbers > high)).any():
        raise not_a_date(table, column, wrong, f"'s {role}")
    return numbers


def _from_parts(table: Table, roles: Roles, options: ReadOptions) -> Parts:
    column = roles["year"].filled_down() if "year" in roles else _years_in_titles(table, options)
    year = column.map(lambda cell: (year_label(cell) or (_whole(cell),))[0], int)
    if (year < 0).any():
        raise not_a_date(table, column, year < 0, "'s year")
    spans = any(label and label[1] for label in map(year_label, column.distinct))
    names = [
        *(roles["month"].distinct if "month" in roles else ()),
        *(c.name for c in table.columns),
    ]
    hijri_names = sum(bool(named and named[1]) for named in map(month_named, names)) > 2
    hijri = is_solar_hijri(year, options.calendar, hijri_names)
    if year.max() < 100:
        try:
            year = with_century(year, options.first_year, hijri)
        except InputError as error:
            raise InputError(f"{table.source}: {error}") from None
        table.notes.append(f"two-digit years start in {year.min()} (--first-year)")
    parts = Parts(year, solar_hijri=hijri, spans_two_years=spans, year_stands_alone=True)
    if "month" in roles:
        parts = replace(parts, month=_part(table, roles["month"], "month"))
        parts = replace(parts, is_water_year=bare_key(column.name) in WATER_YEAR)
    if "day" in roles and ("month" in roles or "day of year" not in roles):
        return replace(parts, day=_part(table, roles["day"], "day"))
    first = np.ones_like(year)
    if "day of year" in roles:
        days = _part(table, roles["day of year"], "day of year") - 1
        leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
        if not hijri and (wrong := (days == 365) & ~leap).any():
            raise not_a_date(table, roles["day of year"], wrong, " in a common year")
        if bare_key(column.name) in WATER_YEAR:
            raise InputError(f"{table.source}: days of a water year need a column of dates.")
        return Parts(year, first, first, days * DAY, hijri)
    if "week" in roles:
        # The ISO week that holds 4 January is the first.
        fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
        days = 3 - (fourth + 3) % 7 + 7 * (_part(table, roles["week"], "week") - 1)
        table.notes.append("week numbers taken as ISO weeks")
        return Parts(year, first, first, days * DAY, hijri)
    return parts


def _years_in_titles(table: Table, options: ReadOptions) -> Column:
    """A yearbook states the year once: above each block, or in the sheet's or file's name."""
    titles = [(line, " ".join(row)) for line, row in table.around if line < table.lines[-1]]
    stated = [(line, year) for line, text in titles for year in _YEAR_IN_TEXT.findall(text)]
    opening = {year for line, year in stated if line < table.lines[0]}
    if options.first_year is not None:
        opening = {str(options.first_year)}
    elif len(opening) != 1:
        in_name = set(_YEAR_IN_TEXT.findall(table.title))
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


def _with_time_of_day(table: Table, parts: Parts, roles: Roles, named: Roles) -> Parts:
    if parts.day is None:
        return parts
    seconds = np.zeros_like(parts.year) if parts.seconds is None else parts.seconds
    last = max((table.columns.index(column) for column in roles.values()), default=0)
    clocks = [
        column
        for j, column in enumerate(table.columns)
        if clock(column.distinct[0])
        and (j == last + 1 or role_named(" ".join(words(column.name)[:1])) in ("date", "hour"))
    ]
    hour = roles.get("hour") or named.get("hour") or roles.get("time")
    if (seconds % DAY).any():
        return parts
    if clocks or (hour and clock(hour.distinct[0])):
        column = clocks[0] if clocks else roles["time"]
        times = column.map(lambda c: (clock(c) or (-(kind(c) is not Kind.BLANK),))[0], int)
        if (times < 0).any():
            raise not_a_date(table, column, times < 0, "'s time")
    elif hour:
        hours = _part(table, hour, "hour")
        times = hours * 3600 if hours.max() <= 24 else hours // 100 * 3600 + hours % 100 * 60
        if minute := roles.get("minute") or named.get("minute"):
            times = times + 60 * _part(table, minute, "minute")
    else:
        return parts
    return replace(parts, seconds=seconds + ending_steps(times))
