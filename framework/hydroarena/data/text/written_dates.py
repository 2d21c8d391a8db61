"""Parse one cell as a date, under each possible order of day, month and year."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hydroarena.data.vocabulary import month_named, words

ORDERS = ("dmy", "mdy", "ymd")
NO_DAY = -1

_IMPOSSIBLE = (0, 0, 0)
CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?: ?([AaPp])\.?[Mm]\b\.?)?"
    r"(?: ?(?:(Z|UTC|GMT)|[A-Z]{1,3}[SDE]T)\b)?(?: ?([+-])(\d\d):?(\d\d)?)?"
)
_CLOCK = re.compile(CLOCK)
_TIME_AT_END = re.compile(rf"(?:T|,? +|_)({CLOCK})$")
_DIGITS_AT_END = re.compile(r"(?:T|,? +|_|:)([01]\d|2[0-4])([0-5]\d)$")
_THREE = re.compile(r"(\d{1,4}) ?([-/._年년]) ?(\d{1,2}) ?(?:\2|[月월]) ?(\d{1,4})[.日일]?")
_YEAR_MONTH = re.compile(r"(\d{4}) ?[-/_Mm年년] ?(\d{1,2})[月월]?")
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_COMPACT = re.compile(
    r"(1[2-9]\d\d|2[0-3]\d\d)(0[1-9]|1[0-2])(?:([0-3]\d)(?:[T ]?(\d\d)(\d\d)?(\d\d)?)?)?"
)
_ORDINAL = re.compile(r"(\d{4})-(?:W(\d\d)|(\d{3}))")
_WEEK = re.compile(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")  # as pandas writes a period
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "ماه", "mon", "tue", "wed", "thu", "fri", "sat"}
_FILLERS |= {"sun", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}


class WrittenDate(NamedTuple):
    meanings: tuple[int, ...]
    """The year, month and day under each of ORDERS, as one flat tuple of nine."""
    short_year: bool = False
    solar_hijri: bool = False
    seconds: int = 0
    utc_offset: int | None = None


def clock(text: str) -> tuple[int, int | None] | None:
    """Read a time of day as seconds since midnight, with its offset from UTC if it states one."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    if hours > 24 or int(minute) > 59:
        return None
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    return seconds, (-offset if sign == "-" else offset) if utc or sign else None


@lru_cache(maxsize=2**16)
def written_date(text: str) -> WrittenDate | None:
    """Parse text that has the shape of a date, or return None. The date need not exist."""
    if not 5 <= len(text) <= 60:
        return None
    if _WEEK.fullmatch(text):
        text = text[:10]
    if ":" in text and (timed := _TIME_AT_END.search(text)):
        date, time = _day(text[: timed.start()]), clock(timed[1])
    elif (date := _day(text)) or not (timed := _DIGITS_AT_END.search(text)):
        return date
    else:  # 01Nov2019 0100
        date, time = _day(text[: timed.start()]), clock(f"{timed[1]}:{timed[2]}")
        date = None if date is None or NO_DAY in date.meanings else date
    return date._replace(seconds=time[0], utc_offset=time[1]) if date and time else None


def split_stamps(cells: Sequence[str]) -> list[tuple[np.ndarray, list[str]]] | None:
    """Cut time stamps into their days and their times, each as codes and distinct cells.

    Ten years of 15-minute stamps have only 3,653 days and 96 times to parse. The result is None
    unless every cell ends in a time of day.
    """
    if ":" not in cells[0]:
        return None
    import pyarrow as pa
    import pyarrow.compute as pc

    stamps = pa.array(cells, pa.binary())
    if np.frombuffer(stamps.buffers()[2], np.uint8).max() > 127:  # a cut could split a letter
        return None
    cuts = pc.find_substring(stamps, ":").to_numpy() - 2  # before the hour's two digits
    if cuts.min() < 5 or cuts.max() > 60:
        return None
    halves: list[tuple[np.ndarray, list[str]]] = [(np.empty(len(cells), int), []) for _ in "dt"]
    for cut in np.flatnonzero(np.bincount(cuts)).tolist():
        rows = np.flatnonzero(cuts == cut)
        alike = stamps.take(rows)
        for (codes, texts), span in zip(halves, ((0, cut), (cut, 200)), strict=True):
            encoded = pc.binary_slice(alike, *span).cast(pa.string()).dictionary_encode()
            codes[rows] = len(texts) + encoded.indices.to_numpy()
            texts += encoded.dictionary.to_pylist()
    (_, days), (_, times) = halves
    days[:] = [re.sub(r"(T|,? *|_)$", "", day) for day in days]
    times[:] = [time.lstrip("T _") for time in times]
    return halves if all(map(clock, times)) else None


def _day(text: str) -> WrittenDate | None:
    return _numeric(text) or _with_month_name(text)


def _in_any_order(year: int, month: int, day: int) -> WrittenDate:
    return WrittenDate((year, month, day) * 3)


def _numeric(text: str) -> WrittenDate | None:
    if match := _THREE.fullmatch(text):
        first, _, middle, last = match.groups()
        a, b, c = int(first), int(middle), int(last)
        if len(first) > 2:
            return _in_any_order(a, b, c)
        year_first = (a, b, c) if len(first) == 2 and len(last) <= 2 else _IMPOSSIBLE
        return WrittenDate((c, b, a, c, a, b, *year_first), short_year=len(last) <= 2)
    if match := _YEAR_MONTH.fullmatch(text):
        return _in_any_order(int(match[1]), int(match[2]), NO_DAY)
    if match := _MONTH_YEAR.fullmatch(text):
        return _in_any_order(int(match[2]), int(match[1]), NO_DAY)
    if match := _COMPACT.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in match.groups()[3:])
        date = _in_any_order(int(match[1]), int(match[2]), int(match[3] or NO_DAY))
        return date._replace(seconds=3600 * hour + 60 * minute + second) if hour <= 24 else None
    if match := _ORDINAL.fullmatch(text):
        try:
            if match[2]:
                day = datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1)
            else:
                day = datetime.datetime.strptime(text, "%Y-%j").date()
        except ValueError:
            return None
        if match[2] or day.year == int(match[1]):
            return _in_any_order(day.year, day.month, day.day)
    return None


def _with_month_name(text: str) -> WrittenDate | None:
    parts = [part for part in words(text) if part not in _FILLERS]
    digits = [part for part in parts if part.isdecimal()]
    named = month_named(" ".join(part for part in parts if not part.isdecimal()))
    if not named or len(digits) not in (1, 2) or any(len(part) > 4 for part in digits):
        return None
    month, solar_hijri = named
    short = all(len(part) <= 2 for part in digits)
    first, last = int(digits[0]), int(digits[-1])
    if len(digits) == 1:
        # "05-Jan" is a day without its year at least as often as it is January 2005.
        if len(digits[0]) % 2 or (short and parts[0].isdecimal()):
            return None
        meanings = (first, month, NO_DAY) * 3
    elif len(digits[0]) > 2:
        meanings = (first, month, last) * 3
    elif short and parts[0].isdecimal():
        meanings = (last, month, first) * 2 + (first, month, last)
    else:
        meanings = (last, month, first) * 3
    return WrittenDate(meanings, short, solar_hijri)
