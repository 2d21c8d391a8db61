"""Tells the columns of numbers that measure nothing: flags, row numbers, facts about a station."""

import numpy as np

from hydroarena.data.text.cells import Kind
from hydroarena.data.text.table import Column
from hydroarena.data.values.labels import FLAGS, ID_WORDS, VARIABLES, combined
from hydroarena.data.vocabulary import LATITUDES, WATER_YEAR, bare_key, role_named, word_set, words

_CONSTANTS = LATITUDES | word_set(
    "lon long longitude longitud elevation elev alt alti altitud altitude x y easting northing "
    "area souid"
)


def is_annotation(column: Column, values: np.ndarray, names: set[str], groups: np.ndarray) -> bool:
    """Whether a column of numbers is a flag, a row number or a fact about the station."""
    key, found = bare_key(column.name), set(words(column.name))
    known = values[np.isfinite(values)]
    whole = bool((known % 1 == 0).all())
    if whole and len(column.distinct) <= 30:
        flag_of_another = key[:1] in ("q", "i") and key[1:] in names and (known < 10).all()
        if found & FLAGS or flag_of_another or key.endswith(("flag", "status")):
            return True
    if whole and (key in WATER_YEAR or role_named(column.name) in ("year", "day of year")):
        return True
    counter = key in ("", "id", "no", "n", "nr", "row", "index", "unnamed0", "ردیف")
    if counter and whole and len(known) == len(values) > 2 and (np.diff(known) == 1).all():
        return True
    long_id = (
        whole
        and len(column.distinct[0]) > 4
        and (not column.name or len(values) > 10 * (groups.max() + 1))
    )
    named_id = found & (ID_WORDS | LATITUDES | {"longitude"})
    if long_id or named_id or key in _CONSTANTS | VARIABLES:
        pairs = len(np.unique(combined(groups, column)))
        if pairs == groups.max() + 1 or (key in _CONSTANTS and pairs < len(values) / 100):
            return True
    return column.share(Kind.DATE) > 0.9
