"""Reads dates whose year, month, day or week stand in columns of their own."""

import re
from dataclasses import replace

import numpy as np

from hydroarena.data.dates import timeline
from hydroarena.data.dates.date_column import not_a_date
from hydroarena.data.dates.days_across import with_days_of_year
from hydroarena.data.dates.roles import Roles, read_part, years_in
from hydroarena.data.dates.timeline import DAY, DateParts
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import year_label
from hydroarena.data.text.table import Column, NoTableError, TextTable
from hydroarena.data.vocabulary import WATER_YEAR, bare_key, month_named

_YEAR_IN_TEXT = re.compile(r"(?<![\d.])(?:1[389]|14|20)\d\d(?: ?[-/] ?(?:\d{4}|\d\d))?(?!\.?\d)")


def read_parts(table: TextTable, roles: Roles, options: ReadOptions) -> DateParts:
    column = roles["year"].filled_down() if "year" in roles else _years_in_titles(table, options)
    year = years_in(column)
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
    if "day of year" in roles:
        days = read_part(table, roles["day of year"], "day of year")
        return with_days_of_year(parts, days, np.ones(len(days), bool), table, options)
    if "week" in roles:
        # The ISO week that holds 4 January is the first.
        fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
        days = 3 - (fourth + 3) % 7 + 7 * (read_part(table, roles["week"], "week") - 1)
        table.notes.append("week numbers taken as ISO weeks")
        return DateParts(year, np.ones_like(year), np.ones_like(year), days * DAY, hijri)
    return parts


def _years_in_titles(table: TextTable, options: ReadOptions) -> Column:
    """Find each row's year in a yearbook: above its block, or in the sheet's or file's name."""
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
