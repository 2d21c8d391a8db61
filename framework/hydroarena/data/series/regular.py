"""Observations go onto a regular calendar. Absent dates become gaps, which are not filled."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, SEASON_LENGTHS, STEP_NAMES, later, shift
from hydroarena.data import limits
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.resampling import period_starts, resample
from hydroarena.data.series.station import Station
from hydroarena.data.values.observations import Observations
from hydroarena.data.vocabulary import plain
from hydroarena.errors import InputError

_DAYS_APART = {365: (1, 1), 52: (6, 9), 12: (24, 38), 1: (330, 400)}
_STRAY_GAP = np.timedelta64(100 * 365, "D")


def make_regular(found: Observations, name: str, options: ReadOptions) -> Station | None:
    """None if the station has no value between the options' start and end."""
    own = SEASON_LENGTHS[options.frequency] if options.frequency else _season_length(found.instants)
    season_length = SEASON_LENGTHS[options.resample] if options.resample else own
    if season_length is None or (own and own < season_length):
        raise _wrong_step(found, own, options)
    dates = _snapped(found.instants, own) if own else found.instants
    wanted = [column for column in found.values if column not in found.set_aside]
    filled = np.any([~np.isnan(found.values[column]) for column in wanted], axis=0)
    rows = np.flatnonzero(filled & _in_window(dates, options))
    if not len(rows):
        return None
    rows = rows[np.argsort(dates[rows], kind="stable")]
    _check_length(found, rows, dates[rows], season_length)

    notes = list(found.notes)
    if own == 52 and (dates[rows] != found.instants[rows].astype("datetime64[D]")).any():
        notes.append("uneven weeks moved to the nearest step of 7 days (--frequency)")
    dates, values, faults = _one_value_a_date(found, rows, dates[rows], own)
    most = max(np.count_nonzero(~np.isnan(found.values[column][rows])) for column in wanted)
    if most > len(dates) and not faults:
        notes.append("repeated rows counted once")
    units = dict(found.units)
    if season_length != own:
        once = replace(found, instants=dates, values=values)
        dates, values, units, said = resample(once, own, season_length, options)
        notes += said
    frame = _frame(dates, values, season_length)
    for column, empty in zip(values, np.isnan(frame.to_numpy()).all(axis=0), strict=True):
        if empty and column not in faults:
            complete = f" for a whole {STEP_NAMES[season_length]}" if season_length != own else ""
            faults[column] = f'{found.source}: column "{column}" has no values{complete}.'
            if not (complete and np.isfinite(found.values[column][rows]).any()):
                found = replace(found, set_aside=found.set_aside | {column})
    return Station(
        name, found.source, season_length, frame, found.latitude, tuple(notes), units, faults,
        found.set_aside,
    )  # fmt: skip


def _season_length(instants: np.ndarray) -> int | None:
    """None for steps finer than a day, and for any that are not days, weeks, months or years."""
    moments = np.unique(instants)
    days = np.unique(moments.astype("datetime64[D]"))
    if len(moments) > 1.5 * len(days):
        return None
    if len(days) == 1:
        return 12 if days[0] == days[0].astype("datetime64[M]") else 365
    steps = np.diff(days).astype(np.int64)
    shares = {
        n: np.mean((steps >= low) & (steps <= high)) for n, (low, high) in _DAYS_APART.items()
    }
    if np.mean(steps == 7) < shares[52] / 2:
        del shares[52]
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= 0.3 else None


def _wrong_step(found: Observations, own: int | None, options: ReadOptions) -> InputError:
    if own:
        return InputError(
            f"{found.source}: the record is {FREQUENCY_NAMES[own]}, so it cannot be made "
            f"{options.resample}. Leave out --resample."
        )
    hours = np.median(np.diff(np.unique(found.instants)) / np.timedelta64(1, "h"))
    if hours < 24:
        return InputError(
            f"{found.source}: the values are {hours:.3g} h apart, finer than a day. Add "
            "--resample daily, weekly, monthly or annual."
        )
    return InputError(
        f"{found.source}: the dates are typically {hours / 24:.0f} days apart, which is not daily, "
        "weekly, monthly or annual. Add --resample to gather them into longer steps, or "
        "--frequency to keep them with gaps between."
    )


def _snapped(instants: np.ndarray, season_length: int) -> np.ndarray:
    if season_length != 52:
        return period_starts(instants, season_length)
    days = instants.astype("datetime64[D]")
    numbers = days.astype(np.int64)
    weekday = np.bincount(numbers % 7).argmax()
    return later(days, (weekday - numbers + 3) % 7 - 3)


def _bound(text: str, flag: str) -> np.datetime64:
    """The value of --start or --end, with the precision of a year, a month or a day."""
    match = re.fullmatch(r"(\d{3,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?", plain(text).strip())
    try:
        parts = [part.zfill(2) for part in match.groups() if part] if match else ["?"]
        return np.datetime64("-".join([parts[0].zfill(4), *parts[1:]]))
    except ValueError:
        raise InputError(
            f'{flag} "{text}" is not a date. Write it as 1990, 1990-10 or 1990-10-01.'
        ) from None


def _in_window(dates: np.ndarray, options: ReadOptions) -> np.ndarray:
    inside = np.ones(len(dates), dtype=bool)
    if options.start:
        inside &= dates >= _bound(options.start, "--start")
    if options.end:
        inside &= dates < later(_bound(options.end, "--end"), 1)
    return inside


def _check_length(
    found: Observations, rows: np.ndarray, dates: np.ndarray, season_length: int
) -> None:
    if len(dates) < 2:
        return
    gaps = np.diff(dates)
    widest = int(gaps.argmax())
    before, after = widest + 1, len(dates) - widest - 1
    steps = int((dates[-1] - dates[0]) / np.timedelta64(1, "D") / 365.25 * season_length)
    limit = limits.MAX_STEPS[season_length]
    stray = gaps[widest] > _STRAY_GAP and min(before, after) <= 2
    if not stray and steps <= limit:
        limits.check_cells(found.source, steps, len(found.values))
        return
    at = widest if before < after else widest + 1
    first, last, odd = np.datetime_as_string(dates[[0, -1, at]], unit="D")
    size = f"{steps:,} {STEP_NAMES[season_length]}s"
    cause = f"{odd} lies far from the other dates, so " if gaps[widest] > _STRAY_GAP else ""
    over = f", more than the limit of {limit:,}" if steps > limit else ""
    place = f"{found.source}, {found.position(rows[at])}" if cause else found.source
    raise InputError(
        f"{place}: {cause}the calendar from {first} to {last} would have {size}{over}. "
        "Correct any mistyped year, or shorten the record with --start and --end."
    )


def _one_value_a_date(
    found: Observations, rows: np.ndarray, dates: np.ndarray, own: int | None
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, str]]:
    """The distinct dates, each column's values on them, and what is wrong with any column."""
    distinct, slots = np.unique(dates, return_inverse=True)
    values, faults = {}, {}
    for name, column in found.values.items():
        known = np.flatnonzero(~np.isnan(column[rows]))
        numbers, origin, slot = column[rows[known]], rows[known], slots[known]
        clashes = np.flatnonzero((slot[1:] == slot[:-1]) & (numbers[1:] != numbers[:-1]))
        values[name] = np.full(len(distinct), np.nan)
        if np.isinf(numbers).any():
            faults[name] = _not_a_number(found, name, origin[np.isinf(numbers)])
        elif len(clashes):
            faults[name] = _two_values(found, name, origin[clashes[0] : clashes[0] + 2], own)
        else:
            values[name][slot] = numbers
    return distinct, values, faults


def _not_a_number(found: Observations, name: str, rows: np.ndarray) -> str:
    row = min(rows, key=lambda r: int(re.sub(r"\D", "", found.position(r)) or 0))
    cell = found.cell(name, row)[:60]
    infinite = re.fullmatch(r"[+-]?(inf(inity)?|∞|[\d.]+e\+?\d+)", cell, re.IGNORECASE)
    more = f" ({len(rows) - 1:,} more cells are not either)" if len(rows) > 2 else ""
    return (
        f'{found.source}, {found.position(row)}: "{cell}" in column "{name}" is not a '
        f"{'finite ' if infinite else ''}number{more}. Correct it, or add it to --missing."
    )


def _two_values(found: Observations, name: str, rows: np.ndarray, own: int | None) -> str:
    first, second = rows
    same = found.instants[first] == found.instants[second]
    day = np.datetime_as_string(found.instants[second], unit="D" if own else "m")
    when = day if same or not own else f"the {STEP_NAMES[own]} of {day}"
    remedy = (
        "Keep one, or name the column that tells them apart with --station-column."
        if same
        else "Keep one, or give the file's own --frequency and gather them with --resample."
    )
    return (
        f'{found.source}, {found.position(second)}: column "{name}" has two different values for '
        f"{when}: {found.cell(name, second)} here and {found.cell(name, first)} in "
        f"{found.position(first)}. {remedy}"
    )


def _frame(dates: np.ndarray, values: dict[str, np.ndarray], season_length: int) -> pd.DataFrame:
    days = dates.astype("datetime64[D]")
    most = int((days[-1] - days[0]).astype(np.int64) * season_length / 360) + 2
    calendar = shift(days[:1], np.arange(most), season_length)
    calendar = calendar[calendar <= days[-1]]
    block = np.full((len(calendar), len(values)), np.nan)
    block[np.searchsorted(calendar, days)] = np.column_stack(list(values.values()))
    index = pd.DatetimeIndex(calendar.astype("datetime64[us]"), name="date")
    return pd.DataFrame(block, index, list(values))
