"""Reads the text of --season, --issue-months, --normal and --delay."""

import re
from typing import Any

from hydroarena.data.vocabulary import month_named
from hydroarena.sdk.season import Season

SEASON_DEFAULTS = {"objective": "crps", "rank_by": "crps", "refit": 12, "resample": "monthly"}
"""The defaults that a study of a season uses for settings that it leaves out."""
_RANGE = re.compile(r"\s*(?:[-–:]|\bto\b)\s*")
_MOST_DELAY = 1000


def season_text(value: Any) -> str:
    """Spell a season such as "April-July" or "4-7" as "apr-jul"."""
    ends = value if isinstance(value, list | tuple) else _RANGE.split(str(value).strip())
    months = [_month(end) for end in ends]
    if len(months) not in (1, 2) or not all(months):
        raise ValueError('give its first and last month, like "apr-jul" or "oct-sep"')
    return str(Season.of(months[0], months[-1]))


def season_of(text: str, issue_months: list[int]) -> Season:
    months = [_month(end) for end in text.split("-")]
    return Season.of(months[0], months[-1], tuple(issue_months))


def month_list(value: Any) -> list[int]:
    """Parse a list of months such as "jan-jun", "nov-feb" or "1,4" into their numbers."""
    months: list[int] = []
    for part in value if isinstance(value, list | tuple) else str(value).split(","):
        ends = [_month(end) for end in _RANGE.split(str(part).strip())]
        if len(ends) > 2 or not all(ends):
            raise ValueError('write it like "jan-jun" or "feb,apr"')
        months += [(ends[0] + step - 1) % 12 + 1 for step in range((ends[-1] - ends[0]) % 12 + 1)]
    return list(dict.fromkeys(months))


def normal_text(value: Any) -> str:
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()
    years = _RANGE.split(text)
    if len(years) != 2 or not all(re.fullmatch(r"\d{4}", y) for y in years) or years[0] >= years[1]:
        raise ValueError('give its first and last year, like "1991-2020"')
    return "-".join(years)


def delays(value: Any) -> dict[str, int]:
    """Parse a text such as "oni=2,pdo=1" into each column's delay in steps."""
    pairs = value
    if not isinstance(value, dict):
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        whole = re.fullmatch(r"([^=]+=[^,=]+,?)+", text)
        pairs = dict(re.findall(r"([^=]+)=([^,=]+),?", text)) if whole else {text: ""}
    if not all(str(n).strip().isdecimal() and int(n) <= _MOST_DELAY for n in pairs.values()):
        raise ValueError('give each column a whole number of steps, like "oni=2,pdo=1"')
    return {str(name).strip(): int(steps) for name, steps in pairs.items()}


def _month(value: Any) -> int:
    """Parse a month's name or number into 1 to 12. Return 0 if it is no month."""
    text = str(value).strip()
    if text.isdecimal():
        return int(text) if int(text) <= 12 else 0
    named = month_named(text)
    return named[0] if named and not named[1] else 0
