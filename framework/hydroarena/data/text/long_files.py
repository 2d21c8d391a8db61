"""Reads a long delimited file quickly: its layout from its two ends, and its rows with Arrow."""

from dataclasses import replace

import numpy as np

from hydroarena.data import limits
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import Kind, kind
from hydroarena.data.text.grid import SPACE, split_text
from hydroarena.data.text.header import find_table
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import plain
from hydroarena.errors import InputError

FEWEST_LINES = 5000
_END = 300  # lines
_DATED = {Kind.DATE, Kind.YEAR}


def long_table(text: str, source: str, title: str, options: ReadOptions) -> TextTable | None:
    """Return the same table as `find_table`, or None unless all rows are like those at the ends."""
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
    for like, cells in zip(sample.columns, table.columns, strict=True):
        encoded = pc.utf8_trim_whitespace(cells.combine_chunks()).dictionary_encode()
        distinct = encoded.dictionary.to_numpy(zero_copy_only=False).tolist()
        codes = encoded.indices.to_numpy().astype(np.intp)
        columns.append(replace(like, codes=codes, distinct=distinct))
    return columns


def _is_dated(column: Column) -> bool:
    days = (column.day_and_time or [column])[0]
    return all(kind(cell) in _DATED for cell in days.distinct)
