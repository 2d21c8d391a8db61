"""A table becomes observations: columns of numbers, for each station in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hydroarena.data import limits
from hydroarena.data.dates.layout import make_long
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.observations import Observations
from hydroarena.data.text import metadata
from hydroarena.data.text.body import NoTableError
from hydroarena.data.text.cells import NUMERIC, kind
from hydroarena.data.text.table import Column, Table
from hydroarena.data.values.labels import LATITUDES, find_keys, is_annotation
from hydroarena.data.values.missing_codes import blank_codes, numbers_among
from hydroarena.data.values.numbers import NumberReader
from hydroarena.data.vocabulary import name_key, words
from hydroarena.errors import InputError


@dataclass(frozen=True, eq=False)
class _Measure:
    column: Column
    values: np.ndarray
    set_aside: bool
    rows: np.ndarray | None = None
    """Which rows belong to it, where a column names each row's variable."""


def observe(table: Table, options: ReadOptions) -> list[Observations]:
    table = replace(table, missing_codes=metadata.stated_missing_codes(table))
    stamps, table = make_long(table, options)
    station, variable = find_keys(table, stamps, options)
    table_of_values = table.without([key for key in (station, variable) if key])
    ids = station.filled_down() if station else Column.of("", [""] * len(stamps))
    if len(ids.distinct) > 1:
        if "" in ids.distinct:
            raise InputError(f"{table.place(0)}: the row names no station. Add its id.")
        table.notes.append(f'stations from column "{ids.name}" (--station-column)')
    measures = _measures(table_of_values, ids.codes, options)
    if variable:
        measures = _by_variable(measures, variable.filled_down(), table)
    measures = _named(measures)
    stated = metadata.stated_latitude(table)
    order = np.argsort(ids.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(ids.codes))[:-1])
    return [
        _observations(table, name or None, rows, stamps, measures, stated, options)
        for name, rows in zip(ids.distinct, groups, strict=True)
    ]


def _measures(table: Table, groups: np.ndarray, options: ReadOptions) -> list[_Measure]:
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
            or (bool(table.spread) and column not in table.spread)
            or is_annotation(column, values, names, groups)
        )
        if not aside and numbers:
            notes += reader.notes
            scale = metadata.stated_scale(table, column.name) if column.name else None
            if scale and options.stated_scale == "apply":
                column = replace(column, unit=scale[1], divisor=scale[0])
                notes.append(f"{column.name} divided by {scale[0]}, as stated (--stated-scale)")
        measures.append(_Measure(column, values, bool(aside or not numbers)))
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


def _by_variable(measures: list[_Measure], variable: Column, table: Table) -> list[_Measure]:
    wanted = [measure for measure in measures if not measure.set_aside]
    if len(variable.distinct) == 1 and (
        kind(variable.distinct[0]) in NUMERIC or wanted[0].column.name.lower() != "value"
    ):
        return measures
    limits.check_cells(table.source, len(table.lines), len(wanted) * len(variable.distinct))
    table.notes.append(f'variables from column "{variable.name}" (--variable-column)')
    parted = []
    for code, label in enumerate(variable.distinct):
        for measure in wanted:
            alone = len(wanted) == 1 and kind(label) not in NUMERIC
            name = label if alone else f"{measure.column.name} {label}"
            column = replace(measure.column, name=name)
            parted.append(replace(measure, column=column, rows=variable.codes == code))
    return parted + [m for m in measures if m.set_aside and _is_latitude(m.column.name)]


def _named(measures: list[_Measure]) -> list[_Measure]:
    """Every column gets a name of its own."""
    wanted = [measure for measure in measures if not measure.set_aside]

    def names() -> Iterator[str]:
        taken = set()
        for measure in measures:
            stem = measure.column.name
            if not stem:
                several = len(wanted) > 1 and not measure.set_aside
                stem = f"value{wanted.index(measure) + 1}" if several else "value"
                stem = "label" if measure.set_aside else stem
            name, count = stem, 1
            while name in taken:
                count += 1
                name = f"{stem} {count}"
            taken.add(name)
            yield name

    pairs = zip(measures, names(), strict=True)
    return [replace(m, column=replace(m.column, name=name)) for m, name in pairs]


def _is_latitude(name: str) -> bool:
    return "".join(words(name)[:1]) in LATITUDES or name_key(name) in LATITUDES


def _observations(
    table: Table,
    station: str | None,
    rows: np.ndarray,
    stamps: np.ndarray,
    measures: list[_Measure],
    latitude: float | None,
    options: ReadOptions,
) -> Observations:
    codes = numbers_among(options.missing) + table.missing_codes
    real = numbers_among(options.not_missing)
    values, units, notes = {}, {}, list(table.notes)
    for measure in measures:
        column, numbers = measure.column, measure.values[rows]
        if measure.rows is not None:
            numbers = np.where(measure.rows[rows], numbers, np.nan)
        if not measure.set_aside:
            stated = np.intersect1d(numbers, table.missing_codes) if table.missing_codes else ()
            notes += [
                f"{code:.10g} is missing (--not-missing)" for code in stated if code not in real
            ]
        numbers, guesses = blank_codes(numbers, codes, real)
        values[column.name] = numbers / column.divisor
        notes += [] if measure.set_aside else guesses
        if unit := column.unit or metadata.unit_in_name(column.name):
            units[column.name] = unit
        if measure.set_aside and _is_latitude(column.name):
            plausible = numbers[np.abs(numbers) <= 90]
            latitude = float(plausible[-1]) if len(plausible) else latitude
    columns = {measure.column.name: measure.column for measure in measures}
    return Observations(
        table.source,
        station,
        stamps[rows],
        values,
        position=lambda row: f"{table.row_word} {table.lines[rows[row]]}",
        cell=lambda name, row: columns[name].cell(rows[row]),
        set_aside=frozenset(m.column.name for m in measures if m.set_aside),
        units=units,
        latitude=latitude,
        notes=tuple(dict.fromkeys(notes)),
    )
