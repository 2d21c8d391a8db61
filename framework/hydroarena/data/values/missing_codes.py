"""Detect numbers, such as -999, that stand for a missing value."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from hydroarena.data.options import ReadOptions

_ALWAYS = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999)
_IF_FAR_BELOW = (-9.9, -9.99, -9.999, -99, -99.9, -99.99, -99.999, -888, -8888, -32767, -32768)
_IF_FAR_ABOVE = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
_LONG_NINES = (999.999, 9999.999, 99999.99, 99999.999, 999999.9, 9999999)
_FILL_VALUES = (32766, 32767, 1e20, 1e30, 1e36, 9.96921e36, 9.969209968386869e36)
_KNOWN = np.array(_ALWAYS + _IF_FAR_BELOW + _IF_FAR_ABOVE + _LONG_NINES + _FILL_VALUES)


def _numbers_among(codes: list[str]) -> list[float]:
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code.replace(",", ".")))
    return numbers


def blank_codes(
    values: np.ndarray, options: ReadOptions, name: str, stated: Sequence[float] = ()
) -> tuple[np.ndarray, list[str], dict[str, list[float]]]:
    """Replace missing-value codes by NaN. Return the values, notes, and the codes and range found.

    -99.9 can be a water balance and 999 a flood, so such codes count only far from the rest.
    """
    real = _numbers_among(options.not_missing)
    earlier = (options.precedent("columns") or {}).get(name, {})
    stated = list(dict.fromkeys([*stated, *earlier.get("codes", ())]))
    codes = [float(code) for code in stated]
    given = [code for code in (*_numbers_among(options.missing), *stated) if code not in real]
    present = [code for code in sorted(stated) if code in given and code in values]
    notes = [f"{code:.10g} is missing (--not-missing)" for code in present]
    values = np.where(np.isin(values, given), np.nan, values)
    suspect = np.isin(values, _KNOWN) & ~np.isin(values, real)
    # A short file is judged by the range of the whole record.
    others = np.append(values[np.isfinite(values) & ~suspect], earlier.get("range", []))
    for code, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        if code in _ALWAYS or _stands_apart(code, count, others):
            values[values == code] = np.nan
            codes.append(float(code))
            notes.append(f"{code:.10g} is missing (--not-missing)")
        elif count > 2 and len(others) and not others.min() <= code <= others.max():
            notes.append(f"{code:.10g} is kept as a value, but may be a code (--missing)")
    negative = others[others < -0.01]  # anything nearer to zero is rounding, and no code
    if len(negative) > 2 and negative.min() == negative.max() and len(np.unique(others)) > 20:
        notes.append(f"{negative[0]:.10g} is kept as a value, but may be a code (--missing)")
    extremes = [float(others.min()), float(others.max())] if len(others) else []
    return values, notes, {"codes": codes, "range": extremes}


def _stands_apart(code: float, count: int, others: np.ndarray) -> bool:
    if not len(others):
        return code < -90 or code > 9000
    low, high = others.min(), others.max()
    if code > 0:
        # One flood or storm can dwarf all the rest, but it does not recur to the last digit.
        return code > (2 if count > 1 else 10) * max(high, -low) and (count > 1 or code > 100)
    never_negative = low >= 0 and (code < -90 or count > 1)
    return never_negative or code < low - (high - low) / 2 - 3
