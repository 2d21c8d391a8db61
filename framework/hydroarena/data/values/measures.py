"""A dated table becomes observations: columns of numbers, for each station in it."""

from dataclasses import dataclass, replace

import numpy as np

from hydroarena.data import limits
from hydroarena.data.dates.dating import DatedTable
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC, kind
from hydroarena.data.text.table import Column, NoTableError, TextTable
from hydroarena.data.values.annotations import is_annotation
from hydroarena.data.values.labels import find_keys
from hydroarena.data.values.missing_codes import blank_codes
from hydroarena.data.values.numbers import NumberReader
from hydroarena.data.values.observations import Observations
from hydroarena.data.values.titles import TITLES
from hydroarena.data.vocabulary import LATITUDES, name_key, words
from hydroarena.errors import InputError


@dataclass(frozen=True, eq=False)
class _Measure:
    """A column with its cells read as numbers."""

    column: Column
    values: np.ndarray
    set_aside: bool
    divisor: int = 1
    """10 where the file counts in tenths of the unit."""
    rows: np.ndarray | None = None
    """Which rows belong to it, where a column names each row's variable."""


def observe(dated: DatedTable, options: ReadOptions) -> list[Observations]:
    keys = find_keys(dated, options)
    table = dated.table.without(keys.used)
    ids = keys.station or Column.of("", [""] * len(table.lines))
    if len(ids.distinct) > 1:
        if "" in ids.distinct:
            raise InputError(f"{table.place(0)}: the row names no station. Add its id.")
        table.notes.append(f'stations from column "{ids.name}" (--station-column)')
    measures = _measures(table, dated.stacked, ids.codes, options)
    if keys.variable:
        measures = _by_variable(measures, keys.variable, table)
    named = _named(measures)
    order = np.argsort(ids.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(ids.codes))[:-1])
    stations = zip(ids.distinct, groups, strict=True)
    return [_observations(dated, name, rows, named, options) for name, rows in stations]


def _measures(
    table: TextTable, stacked: list[Column], groups: np.ndarray, options: ReadOptions
) -> list[_Measure]:
    columns = [c for c in table.columns if c.name or c.share(*NUMERIC) > 0.5]
    reader = NumberReader(table, columns, options)
    names = {"".join(words(column.name)) for column in columns}
    measures, notes = [], []
    for column in columns:
        reader.notes.clear()
        values = reader.read(column)
        numbers, texts = np.isfinite(values).sum(), np.isinf(values).sum()
        aside = (
            4 * numbers < texts
            or (bool(stacked) and column not in stacked)
            or is_annotation(column, values, names, groups)
        )
        measure = _Measure(column, values, bool(aside or not numbers))
        if not measure.set_aside:
            notes += reader.notes
            scale = table.metadata.scale(column.name) if column.name else None
            if scale and options.stated_scale == "apply":
                measure = _Measure(replace(column, unit=scale[1]), values, False, scale[0])
                notes.append(f"{column.name} divided by {scale[0]}, as stated (--stated-scale)")
        measures.append(measure)
    table.notes.extend(dict.fromkeys(notes))
    if all(measure.set_aside for measure in measures):
        # A lone column is the record, whatever it is called and whatever else it holds.
        usable = [m for m in measures if np.isfinite(m.values).any()]
        usable = usable or [m for m in measures if np.isinf(m.values).any()]
        if not usable:
            raise NoTableError(
                f"{table.source}: there are dates but no values. Add a column of them."
            )
        return [replace(m, set_aside=m is not usable[-1]) for m in measures]
    return measures


def _by_variable(measures: list[_Measure], variable: Column, table: TextTable) -> list[_Measure]:
    wanted = [measure for measure in measures if not measure.set_aside]
    if len(variable.distinct) == 1 and (
        kind(variable.distinct[0]) in NUMERIC or wanted[0].column.name.lower() != "value"
    ):
        return measures
    limits.check_cells(table.source, len(table.lines), len(wanted) * len(variable.distinct))
    origin = TITLES if variable.name == TITLES else f'column "{variable.name}"'
    table.notes.append(f"variables from {origin} (--variable-column)")
    parted = []
    for code, label in enumerate(variable.distinct):
        for measure in wanted:
            alone = len(wanted) == 1 and kind(label) not in NUMERIC
            name = label if alone else f"{measure.column.name} {label}"
            column = replace(measure.column, name=name)
            parted.append(replace(measure, column=column, rows=variable.codes == code))
    return parted + [m for m in measures if m.set_aside and _is_latitude(m.column.name)]


def _named(measures: list[_Measure]) -> dict[str, _Measure]:
    """The measures under distinct names, which are made up where the file gives none."""
    wanted = [measure for measure in measures if not measure.set_aside]
    named: dict[str, _Measure] = {}
    for measure in measures:
        stem = measure.column.name or ("label" if measure.set_aside else "value")
        if not measure.column.name and not measure.set_aside and len(wanted) > 1:
            stem += str(wanted.index(measure) + 1)
        name, count = stem, 1
        while name in named:
            count += 1
            name = f"{stem} {count}"
        named[name] = measure
    return named


def _is_latitude(name: str) -> bool:
    return "".join(words(name)[:1]) in LATITUDES or name_key(name) in LATITUDES


def _observations(
    dated: DatedTable, name: str, rows: np.ndarray, named: dict[str, _Measure], options: ReadOptions
) -> Observations:
    """The observations of the station that has these rows."""
    table, latitude = dated.table, dated.table.metadata.latitude
    values, units, notes = {}, {}, list(table.notes)
    for label, measure in named.items():
        numbers = measure.values[rows]
        if measure.rows is not None:
            numbers = np.where(measure.rows[rows], numbers, np.nan)
        numbers, guesses = blank_codes(numbers, options, table.metadata.missing_codes)
        values[label] = numbers / measure.divisor
        notes += [] if measure.set_aside else guesses
        if measure.column.unit:
            units[label] = measure.column.unit
        if measure.set_aside and _is_latitude(label):
            plausible = numbers[np.abs(numbers) <= 90]
            latitude = float(plausible[-1]) if len(plausible) else latitude
    return Observations(
        table.source,
        name or None,
        dated.instants[rows],
        values,
        position=lambda row: f"{table.row_word} {table.lines[rows[row]]}",
        cell=lambda label, row: named[label].column.cell(rows[row]),
        set_aside=frozenset(label for label in named if named[label].set_aside),
        units=units,
        latitude=latitude,
        notes=tuple(dict.fromkeys(notes)),
    )
