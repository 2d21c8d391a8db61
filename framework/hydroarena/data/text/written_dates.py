"""One cell's date, in each order in which it could be meant."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from hydroarena.data.vocabulary import month_named, words

ORDERS = ("dmy", "mdy", "ymd")
NO_DAY = -1

_IMPOSSIBLE = (0, 0, 0)
CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?: ?([AaPp])\.?[Mm]\b\.?)?"
    r"(?: ?(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)\b)?(?: ?([+-])(\d\d):?(\d\d)?)?"
)
_CLOCK = re.compile(CLOCK)
_TIME_AT_END = re.compile(rf"(?:T|,? +|_)({CLOCK})$")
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
    """Year, month and day for each of ORDERS, in one flat run."""
    short_year: bool = False
    solar_hijri: bool = False
    seconds: int = 0
    utc_offset: int = 0


def clock(text: str) -> tuple[int, int] | None:
    """Seconds since midnight, and the stated offset from UTC in seconds."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    if hours > 24 or int(minute) > 59:
        return None
    offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    return 3600 * hours + 60 * int(minute) + int(second or 0), -offset if sign == "-" else offset


@lru_cache(maxsize=2**16)
def written_date(text: str) -> WrittenDate | None:
    """None unless the text has the shape of a date. The date need not exist."""
    if not 5 <= len(text) <= 60:
        return None
    if _WEEK.fullmatch(text):
        text = text[:10]
    timed = _TIME_AT_END.search(text) if ":" in text else None
    if not timed:
        return _numeric(text) or _with_month_name(text)
    day, time = text[: timed.start()], clock(timed[1])
    date = _numeric(day) or _with_month_name(day)
    return date._replace(seconds=time[0], utc_offset=time[1]) if date and time else None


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
