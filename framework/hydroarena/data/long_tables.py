"""Reads a table whose rows have several dates, such as forecasts by issue date and valid date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena.data.dates.date_column import BadDatesError, read_dates
from hydroarena.data.dates.timeline import to_instants
from hydroarena.data.dates.zones import in_local_time
from hydroarena.data.files import read_text_table
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.values.cell_units import with_unit_from_cells
from hydroarena.data.values.missing_codes import blank_codes
from hydroarena.data.values.numbers import NumberReader
from hydroarena.data.vocabulary import bare_key, name_key, role_named
from hydroarena.errors import InputError

Names = Mapping[str, Sequence[str]]
"""The name that a column gets, and the other names that a file may give it."""


@dataclass(frozen=True, eq=False)
class LongTable:
    frame: pd.DataFrame
    """A row for each of the file's rows. Unreadable cells are infinity, so read through `number`.
    """
    units: Mapping[str, str]
    """The units stated in a row below the header, by column."""
    notes: tuple[str, ...]
    _table: TextTable

    @property
    def source(self) -> str:
        return self._table.source

    def place(self, row: int) -> str:
        """Name the file and the line of a row, for a message."""
        return self._table.place(row)

    def number(self, name: str) -> np.ndarray:
        """Return a column's numbers, with NaN for missing ones. Refuse text among them."""
        values = self.frame[name].to_numpy(float)
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            cell = next(column for column in self._table.columns if column.name == name).cell(row)
            raise InputError(
                f'{self.place(row)}: "{cell[:60]}" in column "{name}" is not a number. Correct '
                "it, or leave the cell empty."
            )
        return values


def read_long_table(
    path: Path, dates: Names, labels: Names | None = None, options: ReadOptions | None = None
) -> LongTable:
    """Read a table with a header, saved in any of the ways that a record may be.

    Args:
        path: The file.
        dates: The columns of dates. Names match in any case and spacing, and the first that
            matches wins. The name "date" also matches its translations. A column that the file
            lacks is left out.
        labels: The columns that stay text, such as a station's id. All others become numbers.
        options: What the user has said about the file's spelling.
    """
    options = options or ReadOptions()
    table = read_text_table(path, str(path), options)
    free = [column for column in table.columns if column.name]
    dated, labelled = _take(free, dates), _take(free, labels or {})
    frame: dict[str, np.ndarray] = _dates(table, dated, options) if dated else {}
    frame |= {name: _labels(column) for name, column in labelled.items()}
    free = [with_unit_from_cells(column, table) for column in free]
    reader, notes = NumberReader(table, free, options), list(table.notes)
    for column in free:
        if column.name in frame:
            raise InputError(f'{table.source}: two columns are named "{column.name}". Rename one.')
        values = reader.read(column)
        frame[column.name], guesses, _ = blank_codes(
            values, options, "", table.metadata.missing_codes
        )
        notes += guesses + reader.notes
    units = {column.name: column.unit for column in free if column.unit}
    return LongTable(pd.DataFrame(frame), units, tuple(dict.fromkeys(notes)), table)


def _take(columns: list[Column], names: Names) -> dict[str, Column]:
    """Remove the columns that have these names from the list, and return them."""
    taken: dict[str, Column] = {}
    for name in sorted(names, key=lambda name: name == "date"):
        keys = [bare_key(alias) for alias in (name, *names[name])]
        found = [column for key in keys for column in columns if bare_key(column.name) == key]
        found += [column for column in columns if name == "date" == role_named(column.name)]
        if found:
            columns.remove(taken.setdefault(name, found[0]))
    return {name: taken[name] for name in names if name in taken}


def _labels(column: Column) -> np.ndarray:
    """Return each row's label. Those that differ only in case or spaces get the first spelling."""
    first: dict[str, str] = {}
    return column.filled_down().map(lambda cell: first.setdefault(name_key(cell), cell), object)


def _dates(
    table: TextTable, columns: dict[str, Column], options: ReadOptions
) -> dict[str, np.ndarray]:
    """Parse the date columns. One that shows the order of day and month settles the others."""
    ordered = sorted(columns.items(), key=lambda item: -len(item[1].distinct))
    try:
        parts = {}
        for name, column in ordered:
            shown = options.following(table.decided) if table.decided else options
            parts[name] = read_dates(table, column, shown)
    except BadDatesError as error:
        raise InputError(str(error).replace(", or name the dates with --date-column", "")) from None
    except InputError:
        cells = np.concatenate([column.cells() for column in columns.values()])
        stacked = replace(table, lines=np.tile(table.lines, len(columns)))
        both = read_dates(stacked, Column.of("", cells), options)
        parts = dict(
            zip(
                columns,
                map(both.take, np.arange(len(cells)).reshape(len(columns), -1)),
                strict=True,
            )
        )
    if any(own.thirty_day_months for own in parts.values()):
        raise InputError(f"{table.source}: every month has 30 days. Give real dates.")
    return {
        name: in_local_time(to_instants(parts[name]), parts[name].utc_offsets, options, table)
        for name in columns
    }
