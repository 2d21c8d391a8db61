"""Detect numeric columns that are not measurements: flags, row numbers and station attributes."""

import numpy as np

from hydroarena.data.text.cells import CellKind
from hydroarena.data.text.table import Column
from hydroarena.data.values.labels import FLAGS, ID_WORDS, VARIABLES, combined
from hydroarena.data.vocabulary import LATITUDES, WATER_YEAR, bare_key, role_named, word_set, words

_CONSTANTS = LATITUDES | word_set(
    "lon long longitude longitud elevation elev alt alti altitud altitude x y easting northing "
    "area souid"
)
_COUNTERS = word_set(
    "id no n nr num number row index unnamed ردیف sl sr s serial record recnbr rec seq"
)


def is_annotation(
    column: Column, values: np.ndarray, names: set[str], groups: np.ndarray, leading: bool
) -> bool:
    """Say whether a column of numbers is a flag, a row number or a fact about the station.

    `leading` says that it stands to the left of the dates, where ids and row numbers do.
    """
    key, found = bare_key(column.name), set(words(column.name))
    known = values[np.isfinite(values)]
    whole = bool((known % 1 == 0).all())
    if whole and len(column.distinct) <= 30:
        flag_of_another = key[:1] in ("q", "i") and key[1:] in names and (known < 10).all()
        if found & FLAGS or flag_of_another or key.endswith(("flag", "status")):
            return True
    if whole and (key in WATER_YEAR or role_named(column.name) in ("year", "day of year")):
        return True
    if whole and len(known) == len(values) > 2:
        # A logger's count has gaps, and starts again when its program changes.
        counts_on = np.mean(np.abs(np.diff(known)) == 1) > 0.9 and 2 * len(column.distinct) > len(
            known
        )
        if counts_on and (leading or found - {"0"} <= _COUNTERS):
            return True
    several_rows = not column.name or len(values) > 10 * (groups.max() + 1)
    long_id = whole and several_rows and (len(column.distinct[0]) > 4 or (leading and known.any()))
    named_id = found & (ID_WORDS | LATITUDES | {"longitude"})
    if long_id or named_id or key in _CONSTANTS | VARIABLES:
        pairs = len(np.unique(combined(groups, column)))
        if pairs == groups.max() + 1 or (key in _CONSTANTS and pairs < len(values) / 100):
            return True
    return column.share(CellKind.DATE) > 0.9
