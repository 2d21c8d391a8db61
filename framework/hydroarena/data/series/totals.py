"""Tells the columns that resampling sums, such as rain, from those that it averages."""

import re

from hydroarena.data.options import ReadOptions
from hydroarena.data.values.observations import Observations
from hydroarena.data.vocabulary import bare_key, name_key, word_set, words
from hydroarena.errors import InputError, unknown

_DEPTH_WORDS = word_set(
    "p pp pr ppt pcp prcp prec rr rsk rs_sum tp pet aet et eto etp etr ev pe pan balance snowfall "
    "regen pluie lluvia chuva pioggia yağış opad осадки بارش بارندگی باران تبخیر التبخر الأمطار "
    "المطر الهطول"
)
_DEPTH_STEMS = ("precip", "prectot", "evap", "niederschlag", "nederb", "neerslag", "verdunst")
_NOT_TOTALS = word_set(
    "max maximum mx min minimum intensity rate probability level stage height head moisture soil "
    "swe snwd storage ground grnd period"
)
RATE = re.compile(r"\s*(?:(?:/|\bper )\s*|\b(?=\w+-1$))(d|day|h|hr|hour|month|week|s)(?:-1)?$")
_STEP_OF_UNIT = {"d": "daily", "w": "weekly", "m": "monthly", "h": "hourly", "s": ""}


def totals_of(found: Observations, step: str, options: ReadOptions) -> set[str]:
    """The columns to sum. `step` names the record's own step, such as "daily"."""
    keys = {name_key(name): name for name in found.values}
    for name in options.sum_columns + options.mean_columns:
        if name_key(name) not in keys and name != "all":
            raise InputError(f"{found.source}: {unknown('column', name, found.values)}")

    def named(names: list[str]) -> set[str]:
        return {keys[name_key(name)] for name in names if name_key(name) in keys}

    if options.sum_columns == ["all"]:
        guessed = set(found.values)
    elif options.mean_columns == ["all"]:
        guessed = set()
    elif found.totals is not None:
        guessed = set(found.totals)
    else:
        guessed = {
            name for name in found.values if _is_total(name, found.units.get(name, ""), step)
        }
    return (guessed | named(options.sum_columns)) - named(options.mean_columns)


def _is_total(name: str, unit: str, step: str) -> bool:
    """Whether a column is a depth of water for each step, and not a state or another rate."""
    found = set(words(name))
    per = RATE.search(unit.lower())
    depth = re.fullmatch(r"mm|millimet\w+", RATE.sub("", unit.lower())) if unit else "mm" in found
    if found & _NOT_TOTALS or (per and _STEP_OF_UNIT[per[1][0]] != step):
        return False
    if re.search(r"pa\b|bar|%|/s|m3|m³|w/m", unit.lower()):
        return False
    by_stem = any(stem in bare_key(name) for stem in _DEPTH_STEMS)
    by_name = by_stem or found & _DEPTH_WORDS or any(word.startswith("rain") for word in found)
    return bool(by_name or (depth and not found & {"depth", "snow"}))
