"""Guess from a column's name what it holds: rain, a temperature, flow or stored water."""

import re
from collections.abc import Sequence

from hydroarena.data.vocabulary import bare_key, word_set, words
from hydroarena.units import Kind, without_unit

# Matched against the whole name, without its unit, case, spaces or punctuation.
_TEMP = "(air)?t(emp(erature)?)?"
_USUAL_NAMES = {
    "precip": "(total|monthly)?(precip(itation)?|rain(fall)?)(total|sum)?"
    "|prcp|prec?|pcp|ppt|pr?|rr|morr|prectot(corr)?(sum)?|بارش|بارندگی|الأمطار|الهطول",
    "tmean": f"(mean|avg|average)?{_TEMP}|{_TEMP}(mean|avg|ave|average)"
    "|tmp|tas|tmed|tm|tg|t2m|mott|دما|دمایمیانگین|میانگیندما|دمایمتوسط",
    "tmin": f"(mean)?min(imum)?{_TEMP}|{_TEMP}min(imum)?|tasmin|tmn|tn|t2mmin|motn|دمایکمینه",
    "tmax": f"(mean)?max(imum)?{_TEMP}|{_TEMP}max(imum)?|tasmax|tmx|tx|t2mmax|motx|دمایبیشینه",
    "pet": "pet|etp|potentialevapotranspiration",
    "balance": "(climatic)?(water)?balance|bal|cwb",
    "wind": "wind(speed)?|ws(2m)?|u2",
    "humidity": "(rel(ative)?)?humidity|rh(mean|2m)?|hurs",
    "radiation": "(solar|global)?radiation|rs|srad|allskysfcswdwn",
    "sunshine": "sun(shine)?(hours|duration)?|tsun",
    "flow": "(mean)?((stream|river|in)?flow|discharge|runoff|q)(mean)?|دبی|التصريف",
}
REFERENCE_ET = "et[0o]|etref|refet|referenceevapotranspiration"

_DEPTH_WORDS = word_set(
    "p pp pr pre ppt pcp prcp prec rr rsk rs_sum tp pet aet et eto etp etr ev pe pan balance "
    "snowfall regen pluie lluvia chuva pioggia yağış opad осадки بارش بارندگی باران تبخیر التبخر "
    "الأمطار المطر الهطول"
)
_DEPTH_STEMS = ("precip", "prectot", "evap", "niederschlag", "nederb", "neerslag", "verdunst")
_FLOW_WORDS = word_set(
    "q flow inflow outflow streamflow discharge runoff release releases spill diversion yield "
    "abstraction demand caudal débit abfluss zufluss vazão aportación دبی التصريف"
)
_STATE_WORDS = word_set(
    "intensity rate probability level stage height head moisture soil swe snwd storage stored "
    "content contents capacity ground grnd period elevation"
)
_STORE_WORDS = word_set("depth snow snowpack reservoir res lake pool stock embalse")


def named_like(columns: Sequence[str], pattern: str) -> list[str]:
    """Return the columns whose name, without its unit, matches a pattern."""
    return [
        column
        for column in columns
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", without_unit(column).casefold()))
    ]


def usual_columns(columns: Sequence[str], quantity: str) -> list[str]:
    """Return the columns with a usual name for a quantity. An exact match excludes the others."""
    return named_like(columns, quantity) or named_like(columns, _USUAL_NAMES[quantity])


def is_weather_depth(name: str) -> bool:
    """Say whether a column is named like precipitation or evaporation."""
    found = _words(name)
    by_stem = any(stem in bare_key(name) for stem in _DEPTH_STEMS)
    return by_stem or any(word in _DEPTH_WORDS or word.startswith("rain") for word in found)


def is_flow(name: str) -> bool:
    return not _FLOW_WORDS.isdisjoint(_words(name))


def is_state(name: str) -> bool:
    """Say whether a column is named like a level, store or intensity, which has no sum."""
    if not _STATE_WORDS.isdisjoint(words(name)):
        return True
    return not (_STORE_WORDS.isdisjoint(_words(name)) or is_flow(name) or is_weather_depth(name))


def extreme_named(name: str) -> Kind | None:
    """Return "min" or "max" if a column is named like an extreme. "15 min" is only a duration."""
    text = " ".join(_words(name))
    if usual_columns([name], "tmin") or re.search(r"\b((?<!\d )min|minimum|minima)\b", text):
        return "min"
    if usual_columns([name], "tmax") or re.search(r"\b(max|mx|maximum|maxima)\b", text):
        return "max"
    return None


def _words(name: str) -> tuple[str, ...]:
    """Split a name into words, dropping its unit but keeping a remark such as "(max)"."""
    return words(without_unit(name, keep_remarks=True))
