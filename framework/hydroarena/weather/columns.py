"""A station's weather columns: their usual names, and the units that they are needed in."""

import re
from collections.abc import Sequence

import pandas as pd

from hydroarena.data.series.station import Station
from hydroarena.errors import InputError

MEANINGS = {
    "precip": "precipitation",
    "tmean": "mean temperature",
    "tmin": "minimum temperature",
    "tmax": "maximum temperature",
    "pet": "PET",
    "balance": "water balance",
    "wind": "wind speed",
    "humidity": "relative humidity",
    "radiation": "solar radiation",
    "sunshine": "sunshine",
    "flow": "flow",
}

# Matched against the whole name, without its unit, case, spaces or punctuation.
_TEMP = "(air)?t(emp(erature)?)?"
_USUAL_NAMES = {
    "precip": "(total|monthly)?(precip(itation)?|rain(fall)?)(total|sum)?"
    "|prcp|prec|pcp|ppt|pr?|rr|morr|prectot(corr)?(sum)?|بارش|بارندگی|الأمطار|الهطول",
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
_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_UNIT_SUFFIX = re.compile(r"[\s_](mm|cm|in|inch|inches|°?[cfk]|deg_?[cf])$")
_PER_HOUR = {"min": 60, "minutes": 60, "s": 3600, "seconds": 3600}
# Fractions of a unit, and rates other than by the day or month.
_UNCONVERTED = r"^(0[.,]0?1|1/10|tenth|hundredth|mm/[hwy])|(/s|s-1)$"

# (the unit as written, factor, offset); the unit that is wanted comes before the list.
_DEPTH = ("mm", [("in(ch(es)?)?", 25.4, 0.0), ("cm", 10.0, 0.0), ("m", 1000.0, 0.0)])
_CELSIUS = ("°C", [("f(ahrenheit)?", 1 / 1.8, -32 / 1.8), ("k(elvin)?", 1.0, -273.15)])
_CONVERSIONS = {
    **dict.fromkeys(("precip", "pet", "balance"), _DEPTH),
    **dict.fromkeys(("tmean", "tmin", "tmax"), _CELSIUS),
    "wind": (
        "m/s",
        [("km/?hr?|kph", 1 / 3.6, 0.0), ("mph", 0.44704, 0.0), ("kn(ots?)?|kts?", 0.51444, 0.0)],
    ),
    "radiation": ("MJ/m2 a day", [("w/?m-?[2²]", 0.0864, 0.0), ("kw-?hr?/m[2²]", 3.6, 0.0)]),
}


def named_like(columns: Sequence[str], pattern: str) -> list[str]:
    """The columns whose bare name matches."""
    bare = (_UNIT_SUFFIX.sub("", _BRACKETS.sub("", c).casefold().strip()) for c in columns)
    return [
        column
        for column, name in zip(columns, bare, strict=True)
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", name))
    ]


def usual_columns(columns: Sequence[str], quantity: str) -> list[str]:
    """The columns that may hold a quantity. One that bears its very name is the only candidate."""
    return named_like(columns, quantity) or named_like(columns, _USUAL_NAMES[quantity])


def in_index_units(station: Station, column: str, quantity: str) -> tuple[pd.Series, list[str]]:
    """A monthly column, converted if it states another unit than the one needed, and a note."""
    values = station.column(column)
    column = station.find(column) or column
    if quantity == "sunshine" and (timed := station.units.get(column, "")) in _PER_HOUR:
        hours = values / _PER_HOUR[timed]
        daily = hours / hours.index.days_in_month if hours.dropna().iloc[:12].max() > 24 else hours
        return daily, [f'Column "{column}" was converted from {timed} to hours a day.']
    if quantity == "sunshine" and values.dropna().iloc[:12].max() > 24:
        note = f'Column "{column}" was converted from hours a month to hours a day.'
        return values / values.index.days_in_month, [note]
    return converted(values, column, station.units.get(column, ""), quantity, monthly=True)


def converted(
    values: pd.Series, column: str, stated: str, quantity: str, monthly: bool
) -> tuple[pd.Series, list[str]]:
    """Months or days in the quantity's usual unit, and a note if the column states another."""
    suffix = _UNIT_SUFFIX.search(column.casefold())
    stated = stated or (suffix[1] if suffix else "")
    if quantity not in _CONVERSIONS:
        return values, []
    wanted, conversions = _CONVERSIONS[quantity]
    unit = re.sub(r"deg(rees?)?|[\s_^°º]", "", stated.casefold())
    if re.search(_UNCONVERTED, unit) and unit not in ("m/s", "ms-1"):
        raise InputError(f'Column "{column}" is in {stated}. Convert it to {wanted}.')
    unit, daily = re.subn(r"(/|per)d(ay)?$|d(ay)?-1$", "", unit)
    unit = re.sub(r"(/|per)mo(n|nth)?$", "", unit)
    changed = False
    for pattern, factor, offset in conversions:
        if re.fullmatch(pattern, unit):
            values, changed = values * factor + offset, True
    if daily and monthly and wanted == "mm":
        values, wanted, changed = values * values.index.days_in_month, "mm a month", True
    return values, [f'Column "{column}" was converted from {stated} to {wanted}.'] * changed


def conversion_of(stated: str, monthly: bool) -> tuple[float, ...] | None:
    """What 1 in a unit becomes as a depth and as a temperature, or None if it is refused."""
    one = pd.Series(1.0, pd.DatetimeIndex(["2001-01-01"]))
    try:
        return tuple(converted(one, "", stated, q, monthly)[0].item() for q in ("precip", "tmean"))
    except InputError:
        return None
