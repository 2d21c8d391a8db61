"""Convert water years, and months counted from their start, to calendar years and months."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hydroarena.calendars import MONTHS
from hydroarena.data.dates.timeline import DateParts
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import whole_number
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import WATER_MONTH, bare_key, role_named
from hydroarena.errors import InputError


def on_calendar(
    parts: DateParts, table: TextTable, first_month: int | None, options: ReadOptions
) -> tuple[DateParts, TextTable]:
    """Convert dates in water years to calendar years and months.

    `first_month` is the water year's first month, if the order of rows or columns has shown it.
    """
    unshown = first_month is None and parts.year_stands_alone and options.water_year != "calendar"
    counted = (
        options.month_numbers == "water-year" or bare_key(parts.month_name or "") in WATER_MONTH
    )
    if parts.month is not None and (unshown or counted):
        labelled = parts.is_water_year or parts.spans_two_years
        plain = role_named(parts.month_name or "") and not labelled and not counted
        twin = None if plain or options.month_numbers == "calendar" else _twin(parts, table)
        if twin and not (counted or labelled or options.water_year):
            raise InputError(
                f"{table.source}: two columns count the months, one from January and one from the "
                "start of a hydrological year. If the years are hydrological, say what names them "
                "with --water-year end or --water-year start; if not, add --water-year calendar."
            )
        if twin or counted:
            first_month = twin[1] if twin else options.first_month
            if first_month is None:
                raise InputError(
                    f"{table.source}: the months count from the start of the water year. Say which "
                    "month that is, as in --first-month 10."
                )
            table = table.without([twin[0]] if twin else [])
            table.notes.append(f"month 1 is {MONTHS[first_month - 1]} (--month-numbers)")
            parts = replace(parts, month=(parts.month + first_month - 2) % 12 + 1)
        elif labelled and len(np.unique(np.asarray(parts.month))) == 12:
            if options.month_numbers is None:
                raise InputError(
                    f"{table.source}: the years are water years, but their months run from the "
                    "first to the twelfth. Add --month-numbers calendar if the first is January, "
                    "or else --month-numbers water-year; and give the water year's --first-month."
                )
            first_month = _usual_first_month(parts, options)
    first_month = None if first_month == 1 else first_month
    return _calendar_years(parts, first_month, options.water_year, table.notes), table


def _twin(parts: DateParts, table: TextTable) -> tuple[Column, int] | None:
    """Find a column that numbers the same months from another start, and its number for month 1."""
    for column in table.columns if len(np.unique(np.asarray(parts.month))) > 3 else ():
        if len(column.distinct) <= 12:
            months = column.map(whole_number, int)
            shifts = np.unique((months - parts.month) % 12)
            if months.min() >= 1 and months.max() <= 12 and len(shifts) == 1 and shifts[0]:
                return column, int(shifts[0]) + 1
    return None


def _usual_first_month(parts: DateParts, options: ReadOptions) -> int:
    return options.first_month or (7 if parts.solar_hijri else 10)


def first_month_of_columns(months: list[int]) -> int | None:
    wraps = sum(later < earlier for earlier, later in pairwise(months))
    return months[0] if wraps == 1 and months[-1] < months[0] else None


def first_month_of_rows(parts: DateParts, options: ReadOptions) -> int | None:
    """Detect the water year's first month from where the year's label changes. None if January."""
    month, steps = np.asarray(parts.month), np.diff(parts.year)
    follows = np.diff(month) % 12 == 1
    new_years = follows & (month[1:] == 1)
    starts = set(month[1:][follows & (steps == 1)])
    in_order = (follows | (np.diff(month) == 0)).sum() >= 0.9 * len(steps)
    if in_order and new_years.any() and not steps[new_years].any() and len(starts) == 1:
        return int(starts.pop())
    if starts != {1} and (known := options.precedent("first_month")):
        return int(known)
    if starts != {1} and (parts.spans_two_years or parts.is_water_year):
        return _usual_first_month(parts, options)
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
