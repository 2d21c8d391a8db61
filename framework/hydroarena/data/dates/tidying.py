"""Tidy a table before finding its dates: drop annual figures, rename seasons, stack blocks."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hydroarena.calendars import MONTHS
from hydroarena.data.dates import roles
from hydroarena.data.dates.side_by_side import one_below_another
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import SUMMARIES, bare_key, month_named, role_named, words


def _seasons() -> dict[str, str]:
    """Map season names such as "djf" to a month: the middle of three, or the second of two."""
    seasons = {}
    for n, month in enumerate(MONTHS):
        three = [MONTHS[(n + step) % 12].lower() for step in (-1, 0, 1)]
        for months in (three, three[:2]):
            seasons["".join(months)] = seasons["".join(name[0] for name in months)] = month
        seasons[three[0] + three[2]] = month  # Dec-Feb
    return seasons


_SEASONS = _seasons()


def tidy(table: TextTable, side_by_side: bool) -> TextTable:
    table = _without_annual_column(_with_seasons_as_months(_without_annual_rows(table)))
    return one_below_another(table) if side_by_side else table


def _with_seasons_as_months(table: TextTable) -> TextTable:
    """Rename overlapping seasons (DJF, JFM, ...) as months. Four seasons a year are left alone."""

    def month_of(name: str) -> str | None:
        return _SEASONS.get("".join(words(name))) if len(name) < 12 else None

    columns = list(table.columns)
    named = [month_of(column.name) for column in columns]
    if len(set(named) - {None}) > 6 and not any(month_named(column.name) for column in columns):
        columns = [
            replace(c, name=month or c.name) for c, month in zip(columns, named, strict=True)
        ]
    elif not any(role_named(c.name) == "month" and roles.fits(c, "month") for c in columns):
        for j, column in enumerate(columns):
            months = [month_of(cell) for cell in column.distinct[:13]]
            if 6 < len(set(months)) == len(months) <= 12 and all(months):
                columns[j] = Column("month", column.codes, list(map(str, months)))
    if columns != table.columns:
        table.notes.append(
            "overlapping seasons dated by their middle or second month: DJF and DJ are January, "
            "and DJF includes the month after its date"
        )
    return replace(table, columns=columns)


def _without_annual_rows(table: TextTable) -> TextTable:
    """Drops the year's figure that follows each December, as month 13 or "Annual"."""
    for column in table.columns[:6]:
        if role_named(column.name) not in ("date", "month") or column.day_and_time:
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


def _without_annual_column(table: TextTable) -> TextTable:
    """Drop a column "Year" that follows the months and holds annual figures, not years."""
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
