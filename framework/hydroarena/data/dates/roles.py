"""Finds the columns that date a table's rows: whole dates, or years, months, days and hours."""

import numpy as np

from hydroarena.data.dates.date_column import not_a_date
from hydroarena.data.text.cells import NUMERIC, CellKind, whole_number, year_label
from hydroarena.data.text.table import Column, NoTableError, TextTable
from hydroarena.data.vocabulary import (
    WATER_MONTH,
    WATER_YEAR,
    bare_key,
    role_named,
    word_set,
    words,
)

_RANGES = {
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "dekad": (1, 36),
    "week": (1, 53),
    "hour": (0, 2400),
    "minute": (0, 59),
}

_ENDS = word_set("end ende fin to until bis stop modified updated issued created")
_FILLERS = word_set("of de at last valid step interval period utc local")

Roles = dict[str, Column]
"""The column for each part of the date, such as "year"."""


def fits(column: Column, role: str, share: float = 0.9) -> bool:
    if role == "year":
        return column.share(CellKind.DATE, *NUMERIC) > 0.9 and any(
            map(year_label, column.distinct[:5])
        )
    low, high = _RANGES[role]
    numbers = column.filled_down().map(whole_number, int)
    return bool(np.mean((numbers >= low) & (numbers <= high)) >= share)


def named_roles(table: TextTable) -> Roles:
    """Find the date-part columns whose name and content agree. "mm" can be a month or rain."""
    roles: Roles = {}
    # The calendar's year and month beat the water year's, and a whole word beats an abbreviation.
    ranked = sorted(
        table.columns, key=lambda c: (bare_key(c.name) in WATER_YEAR | WATER_MONTH, len(c.name) < 3)
    )
    for column in ranked:
        role = role_named(column.name)
        if role == "day" and not fits(column, "day"):
            role = "day of year" if len(column.name) > 2 else None
        if role and role != "date" and role not in roles and fits(column, role):
            roles[role] = column
    return roles


def given_roles(table: TextTable, names: list[str]) -> Roles:
    columns = [table.named(name) for name in names]
    first = columns[0]
    if len(columns) == 1 or first.share(CellKind.DATE) > 0.5:
        role = "year" if holds_years(first) else "date"
        return dict(zip((role, "time"), columns, strict=False))
    most = columns[-1].map(whole_number, int).max()
    if len(columns) == 2 and most > 31 and not role_named(columns[1].name):
        role = "dekad" if most == 36 else "week" if most in (52, 53) else "day of year"
        if most > 92 or role != "day of year" or len(first.distinct) == 1:
            return {"year": first, role: columns[1]}
    if len(columns) == 2 and most > 53 and role_named(columns[1].name):
        return {"year": first, "day of year": columns[1]}
    if len(columns) == 3 and most == 3 and len(columns[1].distinct) > 1:
        return {"year": first, "month": columns[1], "dekad": columns[2]}
    by_name = {role_named(column.name) or "": column for column in columns}
    if len(by_name) == len(columns) and "year" in by_name and "" not in by_name:
        return by_name
    return dict(zip(("year", "month", "day", "hour", "minute"), columns, strict=False))


def holds_years(column: Column) -> bool:
    labels = [year_label(cell) for cell in column.distinct[:200] if cell]
    return column.share(CellKind.YEAR) > 0 and sum(map(bool, labels)) > 0.9 * len(labels)


def is_end_of_step(name: str) -> bool:
    """Say whether a column's name, such as "end date", marks the end of a time step.

    A name with other words in it, such as a gauge's "Date Mill End", does not count.
    """
    telling = {w for w in words(name) if not (role_named(w) or w.isdecimal())} - _FILLERS
    return bool(telling) and telling <= _ENDS


def date_columns(table: TextTable, named: Roles) -> list[Column]:
    """List the columns of whole dates that could date the rows, the likeliest first."""
    dates = [c for c in table.columns if c.share(CellKind.DATE) > 0.9 and not holds_years(c)]
    dates = [c for c in dates if c is not named.get("year") or not all(map(year_label, c.distinct))]
    # A column with half as many dates has a longer step. A few more or fewer mean nothing.
    most = max((len(column.distinct) for column in dates), default=0)
    varied = [column for column in dates if len(column.distinct) > 0.6 * most]
    # Beside the start and end of each step, some files give the day that it stands for.
    return sorted(
        varied,
        key=lambda c: (
            "" in c.distinct,
            role_named(c.name) != "date",
            is_end_of_step(c.name),
            ":" in c.distinct[0],
        ),
    )


def other_years(table: TextTable, year: Column) -> list[tuple[Column, np.ndarray]]:
    """Find other year columns that stay within a year of this one, with their offsets from it."""
    others = [c for c in table.columns if c is not year and c.share(CellKind.YEAR) > 0.9]
    own = years_in(year) if others and len(table.lines) > 1 else None
    leads = [] if own is None else [(column, years_in(column) - own) for column in others]
    return [(column, lead) for column, lead in leads if np.mean(np.abs(lead) <= 1) > 0.9]


def years_in(column: Column) -> np.ndarray:
    return column.filled_down().map(lambda c: (year_label(c) or (whole_number(c),))[0], int)


def guessed_roles(table: TextTable, named: Roles) -> Roles:
    if dates := date_columns(table, named):
        most = len(dates[0].distinct)
        keys = {name: len(column.distinct) for name, column in named.items()}
        is_constant = most == 1 < keys.get("year", 0) * keys.get("month", 1)
        if not is_constant and not (keys.get("year", 0) >= most > 1):
            return {"date": dates[0]}
    if "year" in named:
        return _with_unnamed_parts(table, named)
    for column in table.columns:
        is_named = role_named(column.name) in ("date", "year", "month", "day")
        if (
            is_named
            and column not in named.values()
            and column.share(CellKind.DATE, *NUMERIC) > 0.5
        ):
            if holds_years(column):
                return _with_unnamed_parts(table, {**named, "year": column})
            if role_named(column.name) != "day" or _counts_days(column):
                return {"date": column}
    for column in table.columns[:4]:
        if (
            holds_years(column)
            and column.share(CellKind.YEAR, CellKind.DATE) > 0.9
            and is_dense(column)
        ):
            if column.name:
                table.notes.append(f'years from column "{column.name}" (--date-column)')
            return _with_unnamed_parts(table, {**named, "year": column})
    if _counts_days(table.columns[0]):
        return {"date": table.columns[0]}
    if table.columns[0].share(CellKind.MONTH) > 0.9:
        return {**named, "month": table.columns[0]}
    if named.keys() & {"month", "day", "day of year"}:
        return named
    cells = ", ".join(column.cell(0)[:30] for column in table.columns[:6])
    raise NoTableError(
        f'{table.place(0)}: there is no date in "{cells}". Write dates such as 1990-01-31, or '
        "name their column with --date-column."
    )


def is_dense(column: Column) -> bool:
    """Say whether a column's numbers run on like years, unlike measurements that lie near 2000."""
    years = sorted({label[0] for label in map(year_label, column.distinct) if label})
    runs = np.count_nonzero(np.diff(column.codes)) + 1
    in_long_runs = 12 * runs <= len(column.codes) and years[-1] - years[0] < 10 * len(years)
    return len(years) == 1 or in_long_runs or np.mean(np.diff(years) == 1) > 0.8


def _counts_days(column: Column) -> bool:
    """Say whether a column's numbers could be Excel's serial dates."""
    numbers = np.unique(column.map(whole_number, int))
    regular = np.isin(np.diff(numbers), (1, 7, 28, 29, 30, 31, 365, 366))
    return bool(len(numbers) > 2 and 3000 <= numbers[0] < 80_000 and regular.mean() > 0.8)


def _with_unnamed_parts(table: TextTable, roles: Roles) -> Roles:
    """Add the columns beside the year that count through months or days, whatever their names."""
    roles = dict(roles)
    at = table.columns.index(roles["year"])
    beside = [
        table.columns[j] for j in (at + 1, at + 2, at - 1, at - 2) if 0 <= j < len(table.columns)
    ]
    for role in ("month", "day", "day of year"):
        taken = {"day of year", "week", role} | ({"month"} if role == "day of year" else set())
        taken |= set() if role == "month" else {"dekad"}
        keys = sum(c.filled_down().codes * 400**n for n, c in enumerate(list(roles.values())[:5]))
        if taken & roles.keys() or 2 * len(np.unique(keys)) > len(table.lines):
            continue
        for column in beside:
            if column not in roles.values() and _counts_through(column, role, roles["year"]):
                roles[role] = column
                label = f'"{column.name}"' if column.name else table.columns.index(column) + 1
                table.notes.append(f"{role} from column {label} (--date-column)")
                break
    return roles


def _counts_through(column: Column, role: str, year: Column) -> bool:
    if not fits(column, role, share=1):
        return False
    numbers = column.filled_down().map(whole_number, int)
    if role == "month" and column.share(CellKind.MONTH) > 0.9:
        return True
    # A count that stops early in every year is of quarters, ten-day steps or weeks.
    years, low = len(year.distinct), {"month": 6, "day of year": 92}.get(role, 0)
    if years > 1 + (role == "month") and numbers.min() == 1 and numbers.max() <= low:
        return False
    in_order = np.mean(np.abs(np.diff(numbers)) <= 1) >= 0.8
    counts = np.bincount(numbers)[1:]
    even = len(counts) >= _RANGES[role][1] - 1 and np.median(counts) >= 0.6 * counts.max()
    return bool((in_order or even) and numbers.max() >= (2 if role == "month" else 28))


def read_part(table: TextTable, column: Column, role: str) -> np.ndarray:
    numbers = (column.filled_down() if role == "month" else column).map(whole_number, int)
    low, high = _RANGES[role]
    if (wrong := (numbers < low) | (numbers > high)).any():
        raise not_a_date(table, column, wrong, f"'s {role}")
    return numbers
