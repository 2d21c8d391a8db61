"""From a basin's area to the flow that one millimetre of runoff a day gives."""

import re

_KM2_PER_CUMEC = 86.4  # 1 mm a day on this area is 1 m3/s
# For each unit, the ways to write it and its number in one cubic metre a second.
_UNITS = {
    "m3/s": (r"m[3³] ?(/ ?s(ec)?|_?s(-1)?)|cumecs?|cms|cubic met\w+ per second", 1.0),
    "cfs": (r"cfs|cusecs?|ft[3³] ?(/ ?s(ec)?|_?s(-1)?)|cubic feet per second", 0.3048**-3),
    "l/s": (r"l ?(/ ?s(ec)?|_?s(-1)?)|lps|lit\w+ per second", 1000.0),
}
_PLAUSIBLE = (0.005, 1.5)  # runoff over precipitation


def flow_per_mm(
    area: float, column: str, stated: str, flow_over_rain: float
) -> tuple[float | None, str]:
    """The factor, or None if it must be fitted after all, and a note that says which.

    `flow_over_rain` is the mean flow in its own unit over the mean precipitation in mm a day.
    """
    written = (stated or column).casefold().replace("^", "")
    found = [u for u, (way, _) in _UNITS.items() if re.search(rf"(^|[\W_])({way})\W*$", written)]
    fitted = "so --area is not used, and the flow for 1 mm of runoff is fitted."
    if not found and (stated or re.search(r"(^|[\W_])mm($|[\W_])", written)):
        return None, f'Column "{column}" is not in {" or ".join(_UNITS)}, {fitted}'
    unit = found[0] if found else "m3/s"
    factor = area / _KM2_PER_CUMEC * _UNITS[unit][1]
    share = flow_over_rain / factor
    finding = f'In {unit} from {area:g} km2, "{column}" is {share:.1%} of the precipitation'
    other = "" if found else f' If its unit is another, name the column like "{column} (cfs)".'
    if not _PLAUSIBLE[0] <= share <= _PLAUSIBLE[1]:
        return None, f"{finding}. That is not plausible, {fitted}{other}"
    return factor, f"{finding}.{other}"
