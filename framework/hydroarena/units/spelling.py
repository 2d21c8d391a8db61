"""Splits a unit as files write it, such as "kg m-2 s-1" or "cumecs", into the defined units."""

import re
import unicodedata

Terms = tuple[tuple[str, int], ...]
"""A unit as pairs of a name from definitions.txt and its power."""

_OTHER_NAMES = {
    "m": "meter metre",
    "mm": "millimeter millimetre",
    "cm": "centimeter centimetre",
    "dam": "decameter decametre",
    "hm": "hectometer hectometre",
    "km": "kilometer kilometre",
    "inch": "in inches",
    "ft": "foot feet",
    "mi": "mile",
    "ha": "hectare",
    "acre": "ac",
    "l": "liter litre lit lt",
    "kl": "kiloliter kilolitre",
    "ML": "megaliter megalitre",
    "GL": "gigaliter gigalitre",
    "af": "",
    "kaf": "taf",
    "maf": "",
    "gal": "gallon",
    "Mgal": "",
    "s": "sec second seg",
    "min": "minute",
    "h": "hr hour",
    "day": "d dia jour j tag",
    "week": "wk",
    "month": "mo mon mth mes mois monat",
    "year": "y yr a an annum ano jahr",
    "knot": "kn kt",
    "K": "kelvin",
    "degC": "c celsius centigrade",
    "degF": "f fahrenheit",
    "percent": "pct",
    "kg": "",
    "g": "",
    "mg": "",
    "ug": "μg",
    "t": "tonne",
    "J": "joule",
    "kJ": "",
    "MJ": "",
    "W": "watt",
    "kW": "",
    "langley": "ly",
    "Pa": "",
    "hPa": "mb mbar millibar",
    "kPa": "",
}
_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
_NAMES |= {name.lower(): name for name in _OTHER_NAMES}

# Applied in this order to the text in lower case.
_REWRITES = [
    (r"\*\*", "^"),
    (r"^0,(?=\d)", "0."),
    (r"^(1/10|tenths?)\b( of)?( an?)?", "0.1 "),
    (r"^(1/100|hundredths?)\b( of)?( an?)?", "0.01 "),
    (r"^(thousands?|1,000)\b( of)?", "1000 "),
    (r"^(millions?|mio|mill?)\b\.?( of)?", "1e6 "),
    (r"^[x×*]? ?10\^(-?\d+)", r"1e\1 "),
    (r"(?<=\d)\s*x\s+", " "),
    (r" (of water( equivalent)?|w\.?e\.?|a\.?s\.?l\.?|aod|ahd)$|/(time ?)?step$", ""),
    (r"(°|\bdeg(rees?|\.)?)[ _]?(?=[cfk])", ""),
    (r"%", " percent "),
    (r"_", " "),
    (r"\s(per|an?)\s(?!-)", "/"),
    (r"\b(cubic|cu\.?) ?([a-z]+)(?<!mec)(?<!mecs)(?<!sec)(?<!secs)\b", r"\g<2>3"),
    (r"\b(square|sq\.?) ?([a-z]+)", r"\g<2>2"),
    (r"\bac(re)?[ .-]?(ft|feet|foot)\b", "af"),
    (r"\bkac(re)?[ .-]?ft\b", "kaf"),
    (r"\b(cumecs?|cms|m3 ?s(ec)?)$", "m3/s"),
    (r"\bkcfs\b", "1000 cfs"),
    (r"\b(cfs|cusecs?|ft3 ?s)$", "ft3/s"),
    (r"\blps\b|^l s$", "l/s"),
    (r"\bmld\b", "ml/day"),
    (r"\bmgd\b", "mgal/day"),
    (r"\bgpm\b", "gal/min"),
    (r"^(mm|ml|in) ?(d|day)$", r"\1/day"),
    (r"\bmcm\b", "hm3"),
    (r"\bbcm\b", "km3"),
    (r"\bmp/?h\b", "mi/h"),
    (r"\b(kph|kmh)$", "km/h"),
    (r"\bmps\b", "m/s"),
    (r"\b(k?w)-?hr?\b", r"\1 h"),
    (r"\b(m|l|mm|km|w|mj|kg)(s|d|day|h|m)(?<!mm)(?=\^?-\d)", r"\1 \2"),
    (r"^(k?w) ?m2$", r"\1/m2"),
]
_TERM = re.compile(
    r"\s*(?P<sign>[/×]?)[\s.*·]*"
    r"(?:(?P<number>\d+(?:\.\d+)?(?:e[+-]?\d{1,2})?)|(?P<name>[^\W\d]+)(?:\^?(?P<power>-?\d))?(?!\d))"
)
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹]+")
_LONGEST = 80


def terms_of(text: str) -> tuple[float, Terms] | None:
    """Split a unit into a multiplier (0.1 in "0.1 mm") and terms.

    Return None if a part is unknown.
    """
    text = _plain(text)
    if not text or len(text) > _LONGEST:
        return None
    terms: list[tuple[str, int]] = []
    multiplier, sign, position = 1.0, 1, 0
    while position < len(text):
        match = _TERM.match(text, position)
        if match is None:
            return None
        sign, position = {"/": -1, "×": 1, "": sign}[match["sign"]], match.end()
        if match["number"]:
            # A number scales the unit that follows it. After one, it is a label: "m 2".
            if not float(match["number"]) or (terms and not match["sign"]):
                return None
            multiplier *= float(match["number"]) ** sign
            continue
        word = match["name"]
        name = _NAMES.get(word) or (_NAMES.get(word.removesuffix("s")) if len(word) > 2 else None)
        if name is None:
            return None
        terms.append((name, sign * int(match["power"] or 1)))
    return (multiplier, tuple(terms)) if terms or text == "1" else None


def text_of(terms: Terms) -> str:
    """Write a unit's terms as a label, such as "MJ/m2"."""
    parts = [
        ("/" if power < 0 else " ")
        + ("in" if name == "inch" else name)
        + (str(abs(power)) if abs(power) > 1 else "")
        for name, power in terms
    ]
    return "".join(parts).strip()


def _plain(text: str) -> str:
    text = _RAISED.sub(r"^\g<0>", text.replace("º", "°").replace("˚", "°"))
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").split())
    # Case tells a million cubic metres from cubic millimetres, and megalitres from millilitres.
    text = re.sub(r"\bM ?m\^?3", "hm3", text)
    if re.search(r"\bmL\b|\bM[Gg]\b(?!/[Ll])", text):
        return ""
    text = text.lower()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text.strip()
