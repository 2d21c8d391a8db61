"""Finds the columns that name each row's station and its variable."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hydroarena.calendars import distinct
from hydroarena.data.dates.dating import DatedTable
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.values.titles import titles_of_rows
from hydroarena.data.vocabulary import bare_key, name_key, word_set, words

_PLACES = word_set(
    "station stations stn sta site gauge gage basin catchment river well location loc poste posto "
    "estación estação stazione istasyon pegel series ایستگاه المحطة محطة"
)
ID_WORDS = word_set("id no nr num number code codigo kod identifier کد")
_IDS = word_set("id staid indicativo unique_id wmo wmo_id climate_id monitoring_location_id code")
_NAMES = word_set("name nombre nom nom_usuel city نام")
VARIABLES = word_set(
    "parameter param parameter_cd parameter_code element elem variable var datatype indicator "
    "measure پارامتر"
)
FLAGS = word_set(
    "flag flags qual quality qualifier qa qc qcode qn qflag cd code sym symbol ind status grade "
    "attributes approval kvalitet qualität qualité calidad interpolation correction"
)


UNITS = word_set("unit units unit_name uom unit_of_measure einheit unité unidad unidade")
_QUANTITIES = (
    word_set("discharge flow streamflow runoff abfluss durchfluss débit caudal vazão portata دبی"),
    word_set("level stage height wasserstand hauteur nivel cota livello"),
    word_set("temperature temp temperatur temperatura دما"),
    word_set("precipitation precip rain rainfall niederschlag pluie lluvia chuva بارش"),
    word_set("evaporation evapotranspiration pet"),
)


@dataclass(frozen=True)
class Keys:
    station: Column | None
    variable: Column | None
    used: list[Column]
    """The table's columns from which `station` and `variable` were made."""


def _is_id(name: str) -> bool:
    found = set(words(name))
    return bare_key(name) in _IDS or bool(found & _PLACES and found & ID_WORDS)


def _station_rank(column: Column) -> int | None:
    key, found = bare_key(column.name), set(words(column.name))
    if _is_id(column.name) or re.fullmatch(r"(station|site|gauge|gage)s?(id|no|nummer|code)", key):
        return 0 if key != "code" else 3
    if key in _PLACES:
        return 1
    return 2 if key in _NAMES or (found & _PLACES and found & _NAMES) else None


def _tells_rows_apart(column: Column, keys: np.ndarray) -> bool:
    """Say whether this column's few values mostly tell apart rows that share a date."""
    repeats = len(keys) - len(distinct(keys))
    if not repeats or len(column.distinct) > len(keys) / 2:
        return False
    return len(keys) - len(distinct(combined(keys, column))) <= 0.75 * repeats


def combined(keys: np.ndarray, column: Column) -> np.ndarray:
    return np.unique(keys, return_inverse=True)[1] * len(column.distinct) + column.codes


def find_keys(dated: DatedTable, options: ReadOptions) -> Keys:
    table, keys = dated.table, dated.instants.astype(np.int64)
    labels = table.without(dated.stacked).columns
    if options.variable_column:
        variables = _chosen(table, options.variable_column)
    else:
        named = [c for c in labels if bare_key(c.name) in VARIABLES]
        named += [c for c in labels if _lists_quantities(c)]
        variables = _as_before(labels, options.precedent("variable_columns"))
        variables = variables or [c for c in named if _is_label(c, keys)][:1]
    variable = _joined(variables)
    keys = combined(keys, variable) if variable else keys
    if options.station_column:
        stations = _chosen(table, options.station_column)
    else:
        candidates = [column for column in labels if column not in variables]
        stations = _as_before(candidates, options.precedent("station_columns"))
        if not stations and len(table.columns) > 1:
            stations = _station_columns(candidates, keys)
    station = _joined(stations)
    if station:
        station = _with_one_spelling(station, keys, table.notes)
    if not variables and not options.variable_column:
        variables = [c for c in labels if bare_key(c.name) in UNITS and _varies(c, station)][:1]
        variable = _joined(variables) or _titles(
            table, combined(keys, station) if station else keys
        )
    table.decided["station_columns"] = [column.name for column in stations]
    table.decided["variable_columns"] = [column.name for column in variables]
    return Keys(station, variable, stations + variables)


def _as_before(labels: list[Column], names: list[str] | None) -> list[Column]:
    """Find the columns with these names from the record's first file, if all of them are here."""
    found = [column for column in labels if column.name and column.name in (names or ())]
    return found if len(found) == len(names or ()) else []


def _chosen(table: TextTable, option: str) -> list[Column]:
    if option.lower() == "none":
        return []
    whole = any(name_key(column.name) == name_key(option) for column in table.columns)
    return [table.named(name) for name in ([option] if whole else option.split(","))]


def _joined(columns: list[Column]) -> Column | None:
    """Combine several columns of labels into one, such as a river and a site on it."""
    if len(columns) < 2:
        return columns[0].filled_down() if columns else None
    cells = zip(*(column.filled_down().cells() for column in columns), strict=True)
    name = ", ".join(column.name for column in columns)
    return Column.of(name, [" ".join(filter(None, row)) for row in cells])


def _station_columns(labels: list[Column], keys: np.ndarray) -> list[Column]:
    ranks = {column: rank for column in labels if (rank := _station_rank(column)) is not None}
    first = []
    for column in sorted(ranks, key=ranks.__getitem__):
        usable = _is_label(column.filled_down(), keys, ranks[column] < 2)
        if usable and (len(column.distinct) > 1 or not _repeats(keys, [])):
            first = [column]
            break
    if 3 * _repeats(keys, first) >= len(keys):
        # Columns of unknown name count only where they account for every repeated date.
        others = [c for c in labels if c not in first and (c in ranks or _may_name_rows(c))][:8]
        for count in (1,) if first else (1, 2):
            for more in combinations(others, count):
                if not _repeats(keys, [*first, *more]):
                    return [column for column in labels if column in (*first, *more)]
    return first or [column for column in ranks if len(column.distinct) == 1][:1]


def _may_name_rows(column: Column) -> bool:
    if not 1 < len(column.distinct) <= len(column.codes) / 2 or set(words(column.name)) & (
        FLAGS | UNITS
    ):
        return False
    long_ids = all(cell.isdecimal() and len(cell) > 4 for cell in column.distinct)
    return column.share(*NUMERIC) < 0.5 or long_ids or (not column.name and _comes_in_runs(column))


def _repeats(keys: np.ndarray, columns: list[Column]) -> int:
    """Count the rows that repeat an earlier row's key and its cells in these columns."""
    for column in columns:
        keys = combined(keys, column.filled_down())
    return len(keys) - len(distinct(keys))


def _with_one_spelling(station: Column, keys: np.ndarray, notes: list[str]) -> Column:
    """Merge station names that differ in case, spaces or leading zeros, unless dates overlap."""
    first: dict[str, str] = {}
    names = [first.setdefault(name_key(name).lstrip("0"), name) for name in station.distinct]
    if len(first) == len(names):
        return station
    merged = Column.of(station.name, np.array(names, dtype=object)[station.codes])
    if _repeats(keys, [merged]) > _repeats(keys, [station]):
        return station
    pairs = [(own, name) for own, name in zip(station.distinct, names, strict=True) if own != name]
    notes += [f'"{own}" is taken as the station "{name}"' for own, name in pairs[:5]]
    return merged


def _lists_quantities(column: Column) -> bool:
    """Say whether the cells name variables, such as "Discharge" and "Water level"."""
    if not 1 < len(column.distinct) <= 30:
        return False
    if {cell.upper() for cell in column.distinct} in ({"Q", "H"}, {"Q", "W"}):
        return True
    found = [
        {n for n, names in enumerate(_QUANTITIES) if names & set(words(cell))}
        for cell in column.distinct
    ]
    return 2 * sum(map(bool, found)) > len(found) and len(set().union(*found)) > 1


def _varies(units: Column, station: Column | None) -> bool:
    """Say whether a station has values in more than one unit, which cannot be one series."""
    spelt = Column.of("", units.filled_down().map(name_key, object))
    stations = station.codes if station else np.zeros_like(units.codes)
    stated = spelt.map(bool, bool)
    return len(distinct(combined(stations, spelt)[stated])) > len(distinct(stations[stated]))


def _titles(table: TextTable, keys: np.ndarray) -> Column | None:
    """Label each row by its table's title, if stacked tables cover the same dates. Else None."""
    if 3 * _repeats(keys, []) < len(keys):
        return None
    titles = titles_of_rows(table)
    return titles if titles and not _repeats(keys, [titles]) else None


def _comes_in_runs(column: Column) -> bool:
    runs = np.count_nonzero(np.diff(column.codes)) + 1
    return runs == len(column.distinct) <= len(column.codes) / 3


def _is_label(column: Column, keys: np.ndarray, may_follow_on: bool = True) -> bool:
    if len(column.distinct) == 1:
        return bool(column.distinct[0])
    return _tells_rows_apart(column, keys) or (may_follow_on and _comes_in_runs(column))
