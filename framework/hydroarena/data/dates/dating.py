"""Give each row of a table its time stamp, from a date column or from year, month and day."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hydroarena.data.dates import timeline
from hydroarena.data.dates.date_column import BadDatesError, read_dates
from hydroarena.data.dates.date_parts import read_parts
from hydroarena.data.dates.days_across import NO_SUCH_DAY
from hydroarena.data.dates.layout import make_long
from hydroarena.data.dates.roles import (
    Roles,
    date_columns,
    given_roles,
    guessed_roles,
    named_roles,
    other_years,
    read_part,
)
from hydroarena.data.dates.tidying import tidy
from hydroarena.data.dates.time_of_day import time_column, with_time_of_day
from hydroarena.data.dates.timeline import DAY, DateParts, to_instants
from hydroarena.data.dates.zones import in_local_time
from hydroarena.data.limits import are_few
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import split_number
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import WATER_YEAR, bare_key
from hydroarena.errors import InputError


@dataclass(frozen=True, eq=False)
class DatedTable:
    table: TextTable
    """The table in long form, without the columns that gave the dates."""
    instants: np.ndarray
    stacked: list[Column]
    """The value columns made by stacking a wide table. If there are any, the others are labels."""
    leading: list[Column]
    """The columns that stood to the left of the dates, as ids and row numbers do."""
    by_the_clock: bool
    """True if the times state no offset from UTC, so that they may follow daylight saving."""
    thirty_day_months: bool


def date_table(table: TextTable, options: ReadOptions) -> DatedTable:
    """Date the rows. A few whose dates cannot be read are left out, each with a note."""
    table = tidy(table, side_by_side=not options.date_column)
    rows, lost = len(table.lines), 0
    while True:
        try:
            return _dated(replace(table, notes=list(table.notes)), options)
        except BadDatesError as error:
            if len(error.wrong) != len(table.lines):
                raise
            wrong = np.flatnonzero(error.wrong).tolist()
            lost += len(wrong)
            if not wrong or not are_few(lost, rows):
                raise
            for row in wrong:
                cell = error.column.cell(row)[:60]
                table.notes.append(f'left out {table.position(row)}: "{cell}" is not a date')
            table = table.take(np.flatnonzero(~error.wrong))


def _dated(table: TextTable, options: ReadOptions) -> DatedTable:
    named, given = named_roles(table), options.date_column
    roles = given_roles(table, given) if given else guessed_roles(table, named)
    rivals = [{"date": column} for column in date_columns(table, named)]
    if "date" in roles and not given:
        if earlier := options.precedent("date_column"):
            roles = next((rival for rival in rivals if rival["date"].name == earlier), roles)
        table.decided["date_column"] = roles["date"].name
    parts = _read(table, roles, named, options)
    used = [*roles.values(), *named.values()]
    if "date" in roles and {"year", "month"} <= named.keys():
        rivals.append({r: named[r] for r in ("year", "month", "day") if r in named})
    for other, lead in other_years(table, roles["year"]) if "year" in roles else ():
        used.append(other)
        water_year_beside = bare_key(other.name) in WATER_YEAR and "month" in roles
        if np.abs(np.median(lead)) == 1 and np.mean(lead != 0) > 0.9 and not water_year_beside:
            parts, options = _from_one_year_to_the_next(parts, lead.sum() > 0, options)
        elif not water_year_beside:
            rivals.append({**roles, "year": other})
    if not given:
        _note_rivals(table, roles, parts, rivals, options)

    if parts.day is not None and (time := time_column(table, roles, named)):
        if parts.seconds is None or not (parts.seconds % DAY).any():
            minutes = roles.get("minute") or named.get("minute")
            parts = with_time_of_day(table, parts, time, minutes, optional=bool(given))
        used.append(time)
    first = min((table.columns.index(column) for column in roles.values()), default=0)
    leading = sum(column not in used for column in table.columns[:first])
    parts, table, stacked = make_long(parts, table.without(used), options)
    parts = _with_calendar(parts, table, options)
    instants = to_instants(parts)
    if (absent := np.isnat(instants)).any():
        _check_days_that_do_not_exist(parts, table, absent, stacked, options)
        kept = np.flatnonzero(~absent)
        table, parts, instants = table.take(kept), parts.take(kept), instants[kept]
    if not parts.thirty_day_months:
        instants = in_local_time(instants, parts.utc_offsets, options, table)
    return DatedTable(
        table,
        instants,
        table.columns[-stacked:] if stacked else [],
        [] if stacked else table.columns[:leading],
        parts.utc_offsets is None,
        parts.thirty_day_months,
    )


def _read(table: TextTable, roles: Roles, named: Roles, options: ReadOptions) -> DateParts:
    if "date" not in roles:
        return read_parts(table, roles, options)
    parts = read_dates(table, roles["date"], options)
    if parts.day is None and "day" in named:
        return replace(parts, day=read_part(table, named["day"], "day"))
    if parts.day is None and "dekad" in named:
        return timeline.with_dekads(parts, read_part(table, named["dekad"], "dekad"))
    return parts


def _from_one_year_to_the_next(
    parts: DateParts, is_start: bool, options: ReadOptions
) -> tuple[DateParts, ReadOptions]:
    """Treat two columns of successive years as a water year, like the label "1980-81"."""
    if options.date_column:
        named_by = options.water_year or ("start" if is_start else "end")
        return parts, options.model_copy(update={"water_year": named_by})
    return replace(parts, year=parts.year - (not is_start), spans_two_years=True), options


def _note_rivals(
    table: TextTable, roles: Roles, parts: DateParts, rivals: list[Roles], options: ReadOptions
) -> None:
    """Warn, with both dates, where other columns would date the rows differently."""

    def names(columns: Roles) -> str:
        return ",".join(c.name or str(table.columns.index(c) + 1) for c in columns.values())

    for rival in (rival for rival in rivals if rival != roles):
        with suppress(InputError):
            both = parts, _read(replace(table, notes=[], decided={}), rival, {}, options)
            unit = "Y" if any(p.month is None for p in both) else "M"
            unit = unit if any(p.day is None for p in both) else "D"
            ours, theirs = (to_instants(p).astype(f"datetime64[{unit}]") for p in both)
            if (differ := (ours != theirs) & ~np.isnat(ours) & ~np.isnat(theirs)).any():
                row = int(np.argmax(differ))
                table.notes.append(
                    f'dates are from "{names(roles)}", so {table.position(row)} is {ours[row]}; '
                    f'--date-column "{names(rival)}" makes it {theirs[row]}'
                )


def _with_calendar(parts: DateParts, table: TextTable, options: ReadOptions) -> DateParts:
    if parts.month is None and parts.day is not None:
        raise InputError(
            f"{table.source}: the rows have days but no months. Name the columns of year, "
            "month and day with --date-column."
        )
    if parts.solar_hijri and not options.calendar:
        table.notes.append("Solar Hijri dates made Gregorian (--calendar)")
    if parts.solar_hijri and (parts.day is None or len(set(parts.day)) <= 3):
        table.decided["solar_hijri_months"] = True  # each ends ten days before its Gregorian one
    if timeline.has_thirty_day_months(parts, options):
        table.decided["calendar"] = "360-day"
        return replace(parts, thirty_day_months=True)
    return parts


def _check_days_that_do_not_exist(
    parts: DateParts, table: TextTable, absent: np.ndarray, stacked: int, options: ReadOptions
) -> None:
    """Check for values on impossible dates such as 30 February. Blanks and padding are accepted.

    A few that hold values get a note. More are refused, unless their years are not wanted.
    """
    columns = [table.columns[-stacked]] if stacked else table.columns
    padding = "-9.,0" if stacked else "-0.,"
    first, last = ((bound or "")[:4] for bound in (options.start, options.end))
    faults = {}
    for row in np.flatnonzero(absent).tolist():
        numbers = [split_number(column.cell(row)) for column in columns]
        year = f"{parts.year[row]:04d}"
        wanted = parts.solar_hijri or first <= year <= (last or year)
        if absent.all() or (wanted and any(n[0].strip(padding) for n in numbers if n)):
            given = [part[row] for part in (parts.month, parts.day) if part is not None]
            date = "-".join([year, *(f"{part:02d}" for part in given)])
            faults[row] = f"day 366 of {year}" if NO_SUCH_DAY in given else date
    if not are_few(len(faults), len(absent)):
        row, date = next(iter(faults.items()))
        raise InputError(
            f"{table.place(row)}: there is a value for {date}, a date that does not exist. "
            "Correct it, or set --calendar: gregorian, solar-hijri or 360-day."
        )
    for row, date in faults.items():
        table.notes.append(f"left out the value for {date} in {table.position(row)}: no such date")
