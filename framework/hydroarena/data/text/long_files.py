"""Reads a long delimited file quickly: its layout from its two ends, and its rows with Arrow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hydroarena.data import limits
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import CellKind, kind
from hydroarena.data.text.grid import SPACE, split_text
from hydroarena.data.text.header import find_table
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import plain
from hydroarena.errors import InputError

FEWEST_LINES = 5000
_END = 300  # lines
_DATED = {CellKind.DATE, CellKind.YEAR}


def long_table(text: str, source: str, title: str, options: ReadOptions) -> TextTable | None:
    """Read a long file quickly, taking its layout from its first and last lines.

    Return None if the other rows do not follow that layout, so that `find_table` reads it.
    """
    if text.count("\n") < FEWEST_LINES:
        return None
    text = plain(text)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    content = text.rstrip("\n").encode(errors="replace") + b"\n"
    starts = np.append(0, np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n")) + 1)
    count = len(starts) - 1
    if count < 2 * _END or (options.header_row or 0) > _END / 2:
        return None
    numbers = [*range(1, _END + 1), *range(count - _END + 1, count + 1)]
    ends = content[: starts[_END]] + content[starts[count - _END] :]
    try:
        grid = split_text(ends.decode(), source, options.separator)
        grid = replace(grid, lines=[numbers[line - 1] for line in grid.lines], title=title)
        sample = find_table(grid, options.header_row, options.layout)
    except InputError:
        return None
    first, last = sample.lines[[0, -1]]
    unbroken = sample.lines.tolist() == [n for n in numbers if first <= n <= last]
    if not (unbroken and first < _END < last) or sample.separator in (None, SPACE):
        return None
    limits.check_cells(source, int(last - first + 1), len(sample.columns))
    columns = _columns(content[starts[first - 1] : starts[last]], sample)
    if not columns or len(columns[0].codes) != last - first + 1:
        return None
    pairs = list(zip(sample.columns, columns, strict=True))
    same = all(
        few.cells().tolist() == c.take(sample.lines - first).cells().tolist() for few, c in pairs
    )
    dated = [column for few, column in pairs if _is_dated(few)]
    remarks = any(columns[0] is not c for c in dated[:1]) and "#" in "".join(columns[0].distinct)
    if not (same and dated and all(map(_is_dated, dated))) or remarks:
        return None
    return replace(sample, columns=columns, lines=np.arange(first, last + 1))


def _columns(body: bytes, sample: TextTable) -> list[Column]:
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    names = [str(number) for number in range(len(sample.columns))]
    try:
        table = csv.read_csv(
            pa.py_buffer(body),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=sample.separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowException, ValueError):
        return []
    columns = []
    for like, chunks in zip(sample.columns, table.columns, strict=True):
        cells = pc.utf8_trim_whitespace(chunks.combine_chunks())
        if pc.all(pc.less(cells[:-1], cells[1:])).as_py():  # as ISO stamps are: all distinct
            codes = np.arange(len(cells))
        else:
            encoded = cells.dictionary_encode()
            codes, cells = encoded.indices.to_numpy().astype(np.intp), encoded.dictionary
        distinct = _ArrowCells(cells) if len(cells) > FEWEST_LINES else cells.to_pylist()
        columns.append(replace(like, codes=codes, distinct=distinct))
    return columns


class _ArrowCells(Sequence[str]):
    """A column's cells, kept in Arrow because most time stamps never need to be strings."""

    def __init__(self, cells: Any) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, at: Any) -> Any:
        return self._cells[at].to_pylist() if isinstance(at, slice) else self._cells[at].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells.to_numpy(zero_copy_only=False))

    def __contains__(self, cell: object) -> bool:
        return bool(self._cells.index(cell).as_py() >= 0)

    def __arrow_array__(self, type: Any = None) -> Any:
        return self._cells.cast(type) if type else self._cells


def _is_dated(column: Column) -> bool:
    days = (column.day_and_time or [column])[0]
    return all(kind(cell) in _DATED for cell in days.distinct)
