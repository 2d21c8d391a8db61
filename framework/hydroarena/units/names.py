"""Finds the unit that a column's name states, as in "flow (m3/s)" or "rain_mm"."""

import re

from hydroarena.units.spelling import terms_of

BRACKETED = re.compile(r"[(\[\uff08]([^()\[\]\uff08\uff09]+)[)\]\uff09]\s*$")
# Words that headers put in brackets, and that say nothing about the unit.
_REMARK = re.compile(
    r"\b(totals?|sum|mean|avg|average|max(imum)?|minimum|obs(erved)?|measured|sim(ulated)?"
    r"|modell?ed|raw|natural(i[sz]ed)?|corrected|daily|monthly|annual|hourly|filled"
    r"|areal|basin|catchment|(station|gauge|gage|site)( ?\w*\d\w*)?|era-?5(-land)?|chirps|cru|gpcc"
    r"|prism|daymet|gridmet|e-obs|imerg|merra-?2?|penman(-monteith)?|fao-?56|thornthwaite"
    r"|hargreaves|oudin)\b[ ,.;]*",
    re.IGNORECASE,
)
_SUFFIX = re.compile(
    r"(?:^|[\s_,.])((?:mm|cm|inch(?:es)?|m\^?[3³]|ft\^?[3³]|hm[3³]|ml|gl|mcm|kaf|taf|af|acre.?f(?:ee)?t)"
    r"(?:(?:[/_ ]|[_ ]per[_ ])?(?:s|sec|d|day|h|hr|month|yr|year)(?:-1)?)?"
    r"|(?:cubic \w+|lit(?:er|re)s?) per second"
    r"|k?cfs|cms|cumecs?|cusecs?|mgd|lps|l[/_]s|°[cf]|deg_?[cf])$",
    re.IGNORECASE,
)
# "flow_in" and "site_c" state no unit, so these endings count only after a name that suits them.
_AFTER_ITS_NAME = re.compile(
    r"(?:(?:precip|rain|prcp|prec|ppt|pcp|pet|evap|balance|swe|snow|runoff).*|\b(?:p|pr|et[0op]?))"
    r"[\s_](in)$|(?:temp.*|\bt(?:_?(?:mean|avg|ave|min|max|air)|as\w*|mp|mn|mx|2m|[gmnx])?)[\s_]([cfk])$",
    re.IGNORECASE,
)


def unit_in_name(name: str) -> str:
    """Return the unit in brackets at the end of a name, or in its last word.

    Empty if there is none.
    """
    if match := BRACKETED.search(name):
        return without_remarks(match[1]) or unit_in_name(name[: match.start()].strip())
    if match := _AFTER_ITS_NAME.search(name):
        return "in" if match[1] else {"c": "°C", "f": "°F", "k": "K"}[match[2].lower()]
    if match := _SUFFIX.search(name):
        unit = re.sub(r"(?<=.)(?:[_ ]per)?[_ ]?(s|sec|d|day|h|hr|month|yr|year)$", r"/\1", match[1])
        for spelling in (match[1], unit) if match[1].isalpha() else (unit, match[1]):
            if "_" not in spelling and terms_of(spelling):
                return spelling
        return match[1] if terms_of(match[1]) else ""
    return ""


def without_unit(name: str, keep_remarks: bool = False) -> str:
    """Remove bracketed text, and a unit in the last word, from a column's name."""

    def kept(match: re.Match[str]) -> str:
        return match[0] if keep_remarks and not terms_of(match[1]) else " "

    name = re.sub(r"[(\[](.*?)[)\]]", kept, name).strip()
    match = _AFTER_ITS_NAME.search(name) or _SUFFIX.search(name)
    return name[: match.start(match.lastindex or 0)] if match else name


def without_remarks(unit: str) -> str:
    """Remove words such as "total" from a stated unit such as "total, inches"."""
    return _REMARK.sub("", unit).strip(" ,;")
