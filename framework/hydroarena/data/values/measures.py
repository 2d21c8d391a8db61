"""Turn a dated table into observations: columns of numbers for each station in it."""

from dataclasses import dataclass, replace

import numpy as np

from hydroarena.data import limits
from hydroarena.data.dates.dating import DatedTable
from hydroarena.data.dates.zones import without_daylight_saving
from hydroarena.data.limits import are_few
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import NUMERIC, kind
from hydroarena.data.text.table import Column, NoTableError, TextTable
from hydroarena.data.values.annotations import is_annotation
from hydroarena.data.values.cell_units import with_unit_from_cells, with_unit_from_rows
from hydroarena.data.values.labels import combined, find_keys
from hydroarena.data.values.missing_codes import blank_codes
from hydroarena.data.values.numbers import NumberReader
from hydroarena.data.values.observations import Observations
from hydroarena.data.values.titles import TITLES
from hydroarena.data.vocabulary import LATITUDES, name_key, words
from hydroarena.errors import InputError


@dataclass(frozen=True, eq=False)
class _NumericColumn:
    """A column with its cells read as numbers."""

    column: Column
    values: np.ndarray
    set_aside: bool
    divisor: int = 1
    """The number to divide by: 10 where the file counts in tenths of the unit."""
    rows: np.ndarray | None = None
    """The rows that belong to this variable, if a column names each row's variable."""


def observe(dated: DatedTable, options: ReadOptions) -> list[Observations]:
    keys = find_keys(dated, options)
    table = dated.table.without(keys.used)
    ids = keys.station or Column.of("", [""] * len(table.lines))
    if len(ids.distinct) > 1:
        if "" in ids.distinct:
            raise InputError(f"{table.place(0)}: the row names no station. Add its id.")
        table.notes.append(f'stations from column "{ids.name}" (--station-column)')
    if dated.by_the_clock and not dated.thirty_day_months:
        series = combined(ids.codes, keys.variable) if keys.variable else ids.codes
        instants = without_daylight_saving(dated.instants, series, options, table)
        dated = replace(dated, instants=instants)
    measures = _measures(table, dated, ids.codes, options)
    if keys.variable:
        measures = _by_variable(measures, keys.variable, table)
    if len({id(m.values) for m in measures if not m.set_aside}) == 1:  # one column of the file
        measures = [
            m if m.set_aside else replace(m, column=with_unit_from_rows(m.column, table, m.rows))
            for m in measures
        ]
    named = _named(measures)
    order = np.argsort(ids.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(ids.codes))[:-1])
    stations = zip(ids.distinct, groups, strict=True)
    return [_observations(dated, name, rows, named, options) for name, rows in stations]


def _measures(
    table: TextTable, dated: DatedTable, groups: np.ndarray, options: ReadOptions
) -> list[_NumericColumn]:
    written = {with_unit_from_cells(column, table): column for column in table.columns}
    columns = [c for c in written if c.name or c.share(*NUMERIC) > 0.5]
    reader = NumberReader(table, columns, options)
    names = {"".join(words(column.name)) for column in columns}
    measures, notes, stacked = [], [], dated.stacked
    series_before = options.precedent("columns") or {}
    for column in columns:
        reader.notes.clear()
        values = reader.read(column)
        numbers, texts = np.isfinite(values).sum(), np.isinf(values).sum()
        aside = (
            4 * numbers < texts
            or (bool(stacked) and written[column] not in stacked)
            or (
                column.name not in series_before
                and is_annotation(column, values, names, groups, column in dated.leading)
            )
        )
        measure = _NumericColumn(column, values, bool(aside or not numbers))
        if not measure.set_aside:
            values, slips = _without_slips(table, column, values)
            measure = replace(measure, values=values)
            notes += reader.notes + slips
            scale = table.metadata.scale(column.name) if column.name else None
            if scale and options.stated_scale == "apply":
                measure = _NumericColumn(replace(column, unit=scale[1]), values, False, scale[0])
                notes.append(f"{column.name} divided by {scale[0]}, as stated (--stated-scale)")
        measures.append(measure)
    table.notes.extend(dict.fromkeys(notes))
    table.decided["decimal"] = options.decimal or reader.decimal_mark()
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


def _without_slips(
    table: TextTable, column: Column, values: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Blank unreadable cells, with a note on each, if they are few.

    Otherwise leave them as faults.
    """
    slips = np.flatnonzero(np.isinf(values)).tolist()
    if not slips or not are_few(len(slips), int(np.sum(~np.isnan(values)))):
        return values, []
    where = f' in column "{column.name}"' if column.name else ""
    return np.where(np.isinf(values), np.nan, values), [
        f'left out "{column.cell(row)[:60]}"{where}, {table.position(row)}: it is not a number'
        for row in slips
    ]


def _by_variable(
    measures: list[_NumericColumn], variable: Column, table: TextTable
) -> list[_NumericColumn]:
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


def _named(measures: list[_NumericColumn]) -> dict[str, _NumericColumn]:
    """Give each numeric column a distinct name, making one up where the file gives none."""
    wanted = [measure for measure in measures if not measure.set_aside]
    named: dict[str, _NumericColumn] = {}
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
    dated: DatedTable,
    name: str,
    rows: np.ndarray,
    named: dict[str, _NumericColumn],
    options: ReadOptions,
) -> Observations:
    """Build the observations of one station from its rows of the table."""
    table, latitude = dated.table, dated.table.metadata.latitude
    values, units, series, notes = {}, {}, {}, list(table.notes)
    for label, measure in named.items():
        numbers = measure.values[rows]
        if measure.rows is not None:
            numbers = np.where(measure.rows[rows], numbers, np.nan)
        numbers, guesses, seen = blank_codes(numbers, options, label, table.metadata.missing_codes)
        values[label] = numbers / measure.divisor
        if not measure.set_aside:
            notes, series[label] = notes + guesses, seen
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
        decided={**table.decided, "columns": series},
        notes=tuple(dict.fromkeys(notes)),
    )
