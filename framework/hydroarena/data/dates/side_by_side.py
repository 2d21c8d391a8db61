"""Stack records that stand side by side, each with its own column of dates."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from hydroarena.data import limits
from hydroarena.data.dates.roles import fits, is_end_of_step
from hydroarena.data.text.cells import NUMERIC, CellKind
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.text.written_dates import clock, written_date
from hydroarena.data.vocabulary import role_named, words

Block = tuple[list[Column], list[Column]]
"""A record's columns of dates, and its other columns."""


def one_below_another(table: TextTable) -> TextTable:
    """Stack side-by-side records under one set of dates. Each is blank in the others' rows."""
    common, blocks = _blocks(table)
    if not _are_records(blocks):
        return table
    width = sum(len(values) for _, values in blocks)
    rows = [np.flatnonzero(_has_cells(dates + values)) for dates, values in blocks]
    every = np.concatenate(rows)
    limits.check_cells(table.source, len(every), width)
    columns = [replace(column, codes=column.codes[every]) for column in common]
    for part, first in enumerate(blocks[0][0]):
        cells = [dates[part].cells()[own] for (dates, _), own in zip(blocks, rows, strict=True)]
        columns.append(Column.of(first.name, np.concatenate(cells)))
    start = 0
    for (_, values), own in zip(blocks, rows, strict=True):
        for column in values:
            padded = np.full(len(every), "", dtype=object)
            padded[start : start + len(own)] = column.cells()[own]
            columns.append(Column.of(column.name, padded, column.unit))
        start += len(own)
    table.notes.append(
        f"{len(blocks)} records side by side, each with its own dates (--date-column)"
    )
    return replace(table, columns=columns, lines=table.lines[every])


def _blocks(table: TextTable) -> tuple[list[Column], list[Block]]:
    """Split the columns into shared leading ones and blocks, each with its dates and its values."""
    runs = [list(run) for _, run in groupby(table.columns, _tells_time)]
    common = [] if _tells_time(table.columns[0]) else runs[0]
    if common and len(runs) % 2 == 0:
        return [], list(zip(runs[1::2], runs[::2], strict=True))
    runs = runs[bool(common) :]
    return common, list(zip(runs[::2], runs[1::2], strict=False))


def _tells_time(column: Column) -> bool:
    role = role_named(" ".join(word for word in words(column.name) if not word.isdecimal()))
    if role in ("month", "day", "hour"):
        return fits(column, role) or bool(clock(column.distinct[0]))
    named = role in ("date", "year") and (column.share(*NUMERIC) > 0.9 or clock(column.distinct[0]))
    return bool(named) or column.share(CellKind.DATE) > 0.9


def _are_records(blocks: list[Block]) -> bool:
    """Say whether the blocks are separate records, and not values beside the date of a peak."""
    if len(blocks) < 2 or len({len(dates) for dates, _ in blocks}) > 1:
        return False
    if not all(any(c.share(*NUMERIC) > 0.5 for c in values) for _, values in blocks):
        return False
    pairs = (pair for dates, _ in blocks[1:] for pair in zip(blocks[0][0], dates, strict=True))
    if all(np.array_equal(first.cells(), other.cells()) for first, other in pairs):
        return False
    names = {tuple(w for w in words(dates[0].name) if not w.isdecimal()) for dates, _ in blocks}
    if len(names) == 1 and names != {()}:
        return True
    return all(_is_regular(first) and not is_end_of_step(first.name) for (first, *_), _ in blocks)


def _has_cells(columns: list[Column]) -> np.ndarray:
    return np.any([column.map(bool, bool) for column in columns], axis=0)


def _is_regular(column: Column) -> bool:
    """Say whether a column's dates mostly advance by one step, in some order of day and month."""
    found = [date.meanings for date in map(written_date, column.distinct[:200]) if date]
    if len(found) < 3:
        return False
    year, month, day = np.array(found).reshape(-1, 3, 3).T
    steps = np.abs(np.diff(372 * year + 31 * month + np.where(day > 27, 31, day)))
    usual = np.median(steps, axis=1, keepdims=True)
    return bool((steps == usual).mean(axis=1).max() > 0.6)
