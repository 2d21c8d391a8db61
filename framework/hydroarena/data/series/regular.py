"""Put observations on a regular calendar. Absent dates become gaps, which are not filled."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, SEASON_LENGTHS, STEP_NAMES, distinct, later, shift
from hydroarena.data import limits
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.faults import one_value_a_date
from hydroarena.data.series.hours import has_hours, is_once_daily, steady
from hydroarena.data.series.periods import Periods
from hydroarena.data.series.raw import RawRecord
from hydroarena.data.series.resampling import resample
from hydroarena.data.series.running_totals import with_running_notes
from hydroarena.data.series.settling import settled
from hydroarena.data.series.station import Station
from hydroarena.data.values.observations import Observations
from hydroarena.data.vocabulary import plain
from hydroarena.errors import InputError

_DAYS_APART = {365: (1, 1), 52: (6, 9), 12: (24, 38), 1: (330, 400)}
_STRAY_GAP = np.timedelta64(100 * 365, "D")


class NoStepError(InputError):
    """Raised when the dates are not days, weeks, months or years apart."""


def make_regular(found: Observations, name: str, options: ReadOptions) -> Station | None:
    """Put observations on a regular calendar. Return None if none lies within --start and --end."""
    return at_step(found, name, own_step(found, options), options)


def own_step(found: Observations, options: ReadOptions) -> int | None:
    """Return the observations' steps a year, or None for hours and uneven steps."""
    if options.frequency:
        return SEASON_LENGTHS[options.frequency]
    own = _season_length(found)
    return _finest(found, own) if options.resample and own else own


def at_step(
    found: Observations, name: str, own: int | None, options: ReadOptions
) -> Station | None:
    """Put observations of a known time step, `own`, on a regular calendar, or resample them."""
    season_length = SEASON_LENGTHS[options.resample] if options.resample else own
    if season_length is None or (own and own < season_length):
        raise _wrong_step(found, own, options)
    dates = snapped(found.instants, own) if own else found.instants
    wanted = [column for column in found.values if column not in found.set_aside]
    filled = np.any([~np.isnan(found.values[column]) for column in wanted], axis=0)
    inside = np.flatnonzero(in_window(dates, options))
    inside = inside[np.argsort(dates[inside], kind="stable")]
    rows = inside[filled[inside]]
    if not len(rows):
        return None
    _check_length(found, rows, dates[rows], season_length)
    # The blank months that complete the last row of a wide table are no further rows.
    rows_end = dates[
        rows[-1] if found.position(rows[-1]) == found.position(inside[-1]) else inside[-1]
    ]

    notes = list(found.notes)
    if own == 52 and (dates[rows] != found.instants[rows].astype("datetime64[D]")).any():
        notes.append("uneven weeks moved to the nearest step of 7 days (--frequency)")
    dates, values, faults = one_value_a_date(found, rows, dates[rows], own)
    most = max(np.count_nonzero(~np.isnan(found.values[column][rows])) for column in wanted)
    if most > len(dates) and not faults:
        notes.append("repeated rows counted once")
    regular = replace(found, instants=dates, values=values, notes=tuple(notes))
    regular = settled(regular, own, options)
    as_read, raw = regular.measures, RawRecord.of(regular, own, rows_end)
    if season_length != own:
        periods = Periods.of(season_length, options)
        regular = resample(regular, own, periods, rows_end, options)
        rows_end = max(periods.dates(periods.starts(rows_end)), regular.instants[-1])
    else:
        regular = with_running_notes(regular, wanted)
    frame = _frame(regular.instants, regular.values, season_length)
    if season_length == own:  # the frame has the same values, so they are held only once
        raw = replace(raw, columns={str(column): held for column, held in frame.items()})
    set_aside = set(found.set_aside)
    for column, empty in zip(values, np.isnan(frame.to_numpy()).all(axis=0), strict=True):
        if empty and column not in faults:
            partial = season_length != own and np.isfinite(values[column]).any()
            advice = f" for a whole {STEP_NAMES[season_length]}. Check --max-missing" * bool(
                partial
            )
            faults[column] = f'{found.source}: column "{column}" has no values{advice}.'
            set_aside |= set() if partial else {column}
    notes = list(regular.notes)
    station = Station(
        name, found.source, season_length, frame, found.latitude, tuple(notes), regular.measures,
        faults, frozenset(set_aside), pd.Timestamp(rows_end).as_unit("us"), found.quantities,
        as_read=as_read, raw=raw,
    )  # fmt: skip
    if season_length in (12, 52) and own in (365, None):
        days = _in_days(replace(found, measures=as_read), name, own, options)
        station = replace(station, days=days)
    blank_end = station.blank_end()
    return replace(station, notes=(*notes, blank_end)) if blank_end else station


def _in_days(
    found: Observations, name: str, own: int | None, options: ReadOptions
) -> Station | None:
    """Resample to daily values. Return None if the steps are longer than a day, or too many."""
    try:
        return at_step(found, name, own, options.model_copy(update={"resample": "daily"}))
    except InputError:
        return None


def _season_length(found: Observations) -> int | None:
    """Detect the steps a year from the dates. None unless they are days, weeks, months or years."""
    moments = distinct(found.instants)
    days = distinct(moments.astype("datetime64[D]"))
    if len(moments) > 1.5 * len(days):
        # Some agencies read rain in the morning and temperature at night, each in its own row.
        columns = (values for name, values in found.values.items() if name not in found.set_aside)
        read = (
            distinct(found.instants[~np.isnan(values)]).astype(days.dtype) for values in columns
        )
        return 365 if all(is_once_daily(own) for own in read if len(own)) else None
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


def _finest(found: Observations, usual: int) -> int | None:
    """Return the steps a year of the record's finest stretch, such as a logger's later years."""
    moments = distinct(found.instants)
    days = distinct(moments.astype("datetime64[D]"))
    if len(days) < len(moments) and has_hours(moments):
        return None
    gaps = np.diff(days).astype(np.int64)
    return 365 if usual > 1 and (steady(gaps) & (gaps == 1)).sum() >= 28 else usual


def _wrong_step(found: Observations, own: int | None, options: ReadOptions) -> InputError:
    if own:
        remedy = "Leave out --resample."
        if len(found.instants) > 1.5 * len(distinct(found.instants)):
            remedy = "Its dates repeat: if a column counts shorter steps, add it to --date-column."
        return InputError(
            f"{found.source}: the record is {FREQUENCY_NAMES[own]}, so it cannot be made "
            f"{options.resample}. {remedy}"
        )
    hours = np.median(np.diff(distinct(found.instants)) / np.timedelta64(1, "h"))
    if hours < 24:
        return InputError(
            f"{found.source}: the values are {hours:.3g} h apart, finer than a day. Add "
            "--resample daily, weekly, monthly or annual."
        )
    longer = "weekly" if hours < 7 * 24 else "monthly" if hours < 28 * 24 else "annual"
    gather = f"--resample {longer} to gather them into longer steps, or " if hours < 8760 else ""
    shorter = "daily" if hours < 28 * 24 else "monthly" if hours < 8760 else "annual"
    return NoStepError(
        f"{found.source}: the dates are typically {hours / 24:.0f} days apart, which is not daily, "
        f"weekly, monthly or annual. Add {gather}--frequency {shorter} to keep them with gaps "
        "between."
    )


def snapped(instants: np.ndarray, season_length: int) -> np.ndarray:
    """Return the first day of each time stamp's step. Weeks start on the commonest weekday."""
    if season_length != 52:
        return Periods(season_length).starts(instants)
    days = instants.astype("datetime64[D]")
    numbers = days.astype(np.int64)
    weekday = np.bincount(numbers % 7).argmax()
    return later(days, (weekday - numbers + 3) % 7 - 3)


def _bound(text: str, flag: str) -> np.datetime64:
    """Parse the value of --start or --end, with the precision of a year, a month or a day."""
    match = re.fullmatch(r"(\d{3,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?", plain(text).strip())
    try:
        parts = [part.zfill(2) for part in match.groups() if part] if match else ["?"]
        return np.datetime64("-".join([parts[0].zfill(4), *parts[1:]]))
    except ValueError:
        raise InputError(
            f'{flag} "{text}" is not a date. Write it as 1990, 1990-10 or 1990-10-01.'
        ) from None


def in_window(dates: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Mark the dates that lie between --start and --end."""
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


def _frame(dates: np.ndarray, values: dict[str, np.ndarray], season_length: int) -> pd.DataFrame:
    days = dates.astype("datetime64[D]")
    most = int((days[-1] - days[0]).astype(np.int64) * season_length / 360) + 2
    calendar = shift(days[:1], np.arange(most), season_length)
    calendar = calendar[calendar <= days[-1]]
    block = np.full((len(calendar), len(values)), np.nan)
    block[np.searchsorted(calendar, days)] = np.column_stack(list(values.values()))
    index = pd.DatetimeIndex(calendar.astype("datetime64[us]"), name="date")
    return pd.DataFrame(block, index, list(values))
