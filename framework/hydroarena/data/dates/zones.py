"""Turns time stamps into local dates: offsets from UTC, midnights in UTC, and daylight saving."""

import datetime
import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from hydroarena.calendars import later
from hydroarena.data.dates.timeline import DAY, HOUR
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.table import TextTable
from hydroarena.errors import InputError

MIDNIGHT = "midnight"
"""The value of --time-zone which says that each stamp is a local midnight."""

# One zone for each common rule on when the clocks change.
_CLOCK_RULES = (
    "America/New_York Europe/Berlin Europe/London Europe/Helsinki Australia/Sydney "
    "Pacific/Auckland America/Santiago America/Sao_Paulo America/Mexico_City Asia/Tehran "
    "Asia/Jerusalem Africa/Cairo"
)


def in_local_time(
    instants: np.ndarray, offsets: np.ndarray | None, options: ReadOptions, table: TextTable
) -> np.ndarray:
    """Convert time stamps to local time. `offsets` are the seconds from UTC that they state."""
    zone = options.time_zone
    if zone and zone.lower() != MIDNIGHT:
        place = _zone_named(zone)
        if offsets is None:
            return instants
        utc = pd.DatetimeIndex(later(instants, -offsets), tz="UTC").tz_convert(place)
        instants, offsets = clock_and_offsets(utc)[0], _offsets(utc)
        standard = _standard_offset(utc)
    elif offsets is None or offsets.min() == offsets.max():
        in_utc = offsets is not None and not offsets[0]
        return _local_midnights(instants, in_utc, options, table)
    else:
        standard = offsets.min()
    # A daily value keeps its written date. Finer ones go to standard time: 24 hours a day.
    daily = len(_times_of_day(instants)) <= len(pd.unique(offsets))
    return instants if daily else later(instants, standard - offsets)


def _local_midnights(
    instants: np.ndarray, in_utc: bool, options: ReadOptions, table: TextTable
) -> np.ndarray:
    """Move values stamped on the evening before, as local midnight is in UTC, to their own day."""
    times = _times_of_day(instants)
    # The first midnight of a day, 14 hours east of Greenwich, is at 10:00 UTC on the day before.
    moved = later(instants, 14 * HOUR).astype("datetime64[D]").astype(instants.dtype)
    if options.time_zone:
        if len(times) > 3:
            raise InputError(
                f"{table.source}: the stamps have {len(times)} times of day, so they are not all "
                "midnights. Give --time-zone the station's zone, such as Europe/Berlin."
            )
        return moved
    table.decided["midnights"], earlier = False, options.precedent("midnights")
    if len(times) > 2 or times.max() < 10 * HOUR or (times % 900).any():
        return instants
    seasonal = len(times) == 2 and _shifts_in_summer(instants, times)
    # A few stamps at one time of day may come from an hourly record.
    fixed = len(times) == 1 and times[0] != 12 * HOUR and (earlier is None or len(instants) > 2)
    if not (seasonal or earlier or (in_utc and fixed)):
        return instants
    row = int(np.argmax(instants.astype(np.int64) % DAY >= 10 * HOUR))
    stamp, day = np.datetime_as_string(instants[row], "m"), np.datetime_as_string(moved[row], "D")
    if times[times > 0].min() >= (21 if in_utc else 22) * HOUR:
        table.decided["midnights"] = True
        table.notes.append(
            f"the stamps are taken as local midnights, so {stamp} is {day}; "
            "--time-zone UTC keeps the dates as written"
        )
        return moved
    if in_utc:
        table.notes.append(
            f"dates are those in UTC, so {stamp} is {stamp[:10]}; if that is midnight at the "
            f"station, the date is {day}: add --time-zone {MIDNIGHT}"
        )
    return instants


def _shifts_in_summer(instants: np.ndarray, times: np.ndarray) -> bool:
    """Say whether two times of day lie an hour apart, one in January and the other in July."""
    month = instants.astype("datetime64[M]").astype(np.int64) % 12
    january, july = (set(_times_of_day(instants[month == m])) for m in (0, 6))
    days = np.unique(instants)
    once_a_day = (np.diff(days) >= np.timedelta64(23, "h")).all()
    return bool(np.ptp(times) in (HOUR, DAY - HOUR) and once_a_day and not january & july)


def without_daylight_saving(
    instants: np.ndarray, series: np.ndarray, options: ReadOptions, table: TextTable
) -> np.ndarray:
    """Convert clock times to standard time. An hour that repeats in autumn reveals the zone.

    `series` numbers each row's station and variable.
    """
    zone = options.time_zone or options.precedent("time_zone")
    named = zone and zone.lower() != MIDNIGHT
    if not named and (np.diff(instants) > np.timedelta64(0, "s")).all():
        return instants
    if len(_times_of_day(instants)) < 4:  # a daily value keeps its written date
        return instants
    backwards = instants[0] > instants[-1]
    rows = pd.DataFrame({"series": series, "instant": instants})
    again = rows.duplicated(keep="last" if backwards else "first").to_numpy()
    if not named and not 0 < 20 * again.sum() < len(again):
        return instants
    clock = pd.DatetimeIndex(instants)
    for name in [str(zone)] if named else _CLOCK_RULES.split():
        place = _zone_named(name)
        twice = clock[again].tz_localize(place, ambiguous="NaT", nonexistent="shift_forward").isna()
        if not (named or twice.any()):
            continue
        local = clock.tz_localize(place, ambiguous=~again, nonexistent="NaT")
        if local.hasnans:  # a stamp in the hour that this zone skips in spring
            continue
        if not named:
            table.decided["time_zone"] = name
            table.notes.append(
                f"the clock goes back at {clock[again][twice][0]:%Y-%m-%d %H:%M}, as in {name}, "
                "so times are taken in standard time (--time-zone)"
            )
        return later(instants, _standard_offset(local) - _offsets(local))
    return instants


def _times_of_day(instants: np.ndarray) -> np.ndarray:
    return pd.unique(instants.astype(np.int64) % DAY)


def _zone_named(name: str) -> datetime.tzinfo:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?(?:([+-])(0?\d|1[0-4]):?([0-5]\d)?)?", name.upper()):
        offset = datetime.timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return datetime.timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'There is no time zone "{name}". Give --time-zone a name such as Europe/Berlin, an '
            f"offset such as +05:30, or {MIDNIGHT}."
        ) from None


def clock_and_offsets(times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray | None]:
    """Split times into their clock times and, if they have a zone, their offsets from UTC."""
    clock = times.tz_localize(None).to_numpy("datetime64[s]")
    return clock, None if times.tz is None else _offsets(times)


def _offsets(times: pd.DatetimeIndex) -> np.ndarray:
    ahead = times.tz_localize(None) - times.tz_convert(None)
    return np.asarray(ahead.to_numpy("timedelta64[s]").astype(np.int64))


def _standard_offset(times: pd.DatetimeIndex) -> int:
    """Find the zone's offset without daylight saving, even if the record holds only summer."""
    year = pd.date_range(end=times.max().tz_convert("UTC"), periods=4, freq="91D")
    return int(_offsets(year.tz_convert(times.tz)).min())
