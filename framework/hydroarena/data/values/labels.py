"""Tells the columns that label rows, such as station ids and flags, from those that measure."""

import re

import numpy as np

from hydroarena.data.dates.dating import DatedTable
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC, Kind
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import LATITUDES, WATER_YEAR, bare_key, role_named, word_set, words

_PLACES = word_set(
    "station stations stn sta site gauge gage basin catchment river well location loc poste "
    "estación estação stazione istasyon pegel series ایستگاه المحطة محطة"
)
_ID_WORDS = word_set("id no nr num number code codigo kod identifier کد")
_IDS = word_set("id staid indicativo unique_id wmo wmo_id climate_id monitoring_location_id code")
_NAMES = word_set("name nombre nom nom_usuel city نام")
_VARIABLES = word_set(
    "parameter param parameter_cd parameter_code element elem variable var datatype indicator "
    "measure پارامتر"
)
_FLAGS = word_set(
    "flag flags qual quality qualifier qc qcode qn qflag cd code sym symbol ind status grade "
    "attributes approval kvalitet qualität qualité calidad interpolation"
)
_CONSTANTS = LATITUDES | word_set(
    "lon long longitude longitud elevation elev alt alti altitud altitude x y easting northing "
    "area souid"
)


def _is_id(name: str) -> bool:
    found = set(words(name))
    return bare_key(name) in _IDS or bool(found & _PLACES and found & _ID_WORDS)


def _station_rank(column: Column) -> int | None:
    key, found = bare_key(column.name), set(words(column.name))
    if _is_id(column.name) or re.fullmatch(r"(station|site|gauge|gage)s?(id|no|nummer|code)", key):
        return 0 if key != "code" else 3
    if key in _PLACES:
        return 1
    return 2 if key in _NAMES or (found & _PLACES and found & _NAMES) else None


def _tells_rows_apart(column: Column, keys: np.ndarray) -> bool:
    """Whether rows that share a date mostly differ in this column, whose few values recur."""
    repeats = len(keys) - len(np.unique(keys))
    if not repeats or len(column.distinct) > len(keys) / 2:
        return False
    return len(keys) - len(np.unique(_combined(keys, column))) <= 0.75 * repeats


def _combined(keys: np.ndarray, column: Column) -> np.ndarray:
    return np.unique(keys, return_inverse=True)[1] * len(column.distinct) + column.codes


def _chosen(table: TextTable, name: str) -> Column | None:
    return None if name.lower() == "none" else table.named(name)


def find_keys(dated: DatedTable, options: ReadOptions) -> tuple[Column | None, Column | None]:
    """The columns that name each row's station and variable."""
    table, keys = dated.table, dated.instants.astype(np.int64)
    labels = table.without(dated.stacked).columns
    if options.variable_column:
        variable = _chosen(table, options.variable_column)
    else:
        named = [c for c in labels if bare_key(c.name) in _VARIABLES]
        variable = next((c for c in named if _is_label(c, keys)), None)
    if variable:
        keys = _combined(keys, variable)
    if options.station_column:
        return _chosen(table, options.station_column), variable
    ranks = {
        c: rank for c in labels if (rank := _station_rank(c)) is not None and c is not variable
    }
    for column in sorted(ranks, key=ranks.__getitem__):
        usable = len(table.columns) > 1 and _is_label(column.filled_down(), keys, ranks[column] < 2)
        if usable and (len(column.distinct) > 1 or len(np.unique(keys)) == len(keys)):
            return column, variable
    # An unknown name counts only where the column accounts for every repeated date.
    repeated = 1.5 * len(np.unique(keys)) <= len(keys)
    for column in labels if repeated and len(table.columns) > 1 else ():
        textual = column.share(*NUMERIC) < 0.5 or (not column.name and _comes_in_runs(column))
        usable = textual and column is not variable and not set(words(column.name)) & _FLAGS
        recurs = 1 < len(column.distinct) <= len(keys) / 2
        if usable and recurs and len(np.unique(_combined(keys, column))) == len(keys):
            return column, variable
    return next((c for c in ranks if len(c.distinct) == 1 < len(table.columns)), None), variable


def _comes_in_runs(column: Column) -> bool:
    runs = np.count_nonzero(np.diff(column.codes)) + 1
    return runs == len(column.distinct) <= len(column.codes) / 3


def _is_label(column: Column, keys: np.ndarray, may_follow_on: bool = True) -> bool:
    if len(column.distinct) == 1:
        return bool(column.distinct[0])
    return _tells_rows_apart(column, keys) or (may_follow_on and _comes_in_runs(column))


def is_annotation(column: Column, values: np.ndarray, names: set[str], groups: np.ndarray) -> bool:
    """Whether a column of numbers is a flag, a row number or a fact about the station."""
    key, found = bare_key(column.name), set(words(column.name))
    known = values[np.isfinite(values)]
    whole = bool((known % 1 == 0).all())
    if whole and len(column.distinct) <= 30:
        flag_of_another = key[:1] in ("q", "i") and key[1:] in names and (known < 10).all()
        if found & _FLAGS or flag_of_another or key.endswith(("flag", "status")):
            return True
    if whole and (key in WATER_YEAR or role_named(column.name) in ("year", "day of year")):
        return True
    counter = key in ("", "id", "no", "n", "nr", "row", "index", "unnamed0", "ردیف")
    if counter and whole and len(values) > 2 and (np.diff(values) == 1).all():
        return True
    unnamed_id = not column.name and whole and len(column.distinct[0]) > 4
    named_id = found & (_ID_WORDS | LATITUDES | {"longitude"})
    if unnamed_id or named_id or key in _CONSTANTS | _VARIABLES:
        pairs = len(np.unique(_combined(groups, column)))
        return pairs == groups.max() + 1 or (key in _CONSTANTS and pairs < len(values) / 100)
    return column.share(Kind.DATE) > 0.9
