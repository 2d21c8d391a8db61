"""Read tables aligned with spaces, placing words by position because empty cells leave none."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from hydroarena.data.text.body import Body
from hydroarena.data.text.cells import CellKind, Row, kind
from hydroarena.data.text.grid import Grid, spaced_words
from hydroarena.errors import InputError

HEADER_REACH = 8


def align(grid: Grid, body: Body) -> Grid:
    """Put each word of the table, and of the rows just above it, in its own column."""
    rows = list(grid.rows)
    edges = _column_edges(grid, body)
    if len({len(rows[i]) for i in body.rows}) > 1:
        if edges is None:
            _check_complete(grid, body)
        else:
            for i in body.rows:
                rows[i] = _split_at(grid.texts[i], edges)
    width = max(len(rows[i]) for i in body.rows)
    values = max(_length_without_remarks(rows[i]) for i in body.rows[:200])
    for i in range(max(0, body.rows[0] - HEADER_REACH), body.rows[0]):
        text = grid.texts[i]
        if text.lstrip().startswith(("#", "%")):
            text = text.replace(text.lstrip()[0], " ", 1)
        names = tuple(word for word, _, _ in spaced_words(text))
        ways = [names, _with_units(names), tuple(filter(None, map(str.strip, text.split("  "))))]
        fitting = [way for way in ways if len(way) == width]
        if fitting:
            rows[i] = fitting[0]
        elif edges is not None and len(edges) == width - 1 and "  " in text:
            rows[i] = _split_at(text, edges)
        elif values <= len(ways[1]) <= width or len(ways[1]) == width - 1:
            rows[i] = ways[1]
        else:
            rows[i] = (text.strip(),)
    return replace(grid, rows=rows)


def _with_units(names: Row) -> Row:
    joined: list[str] = []
    for name in names:
        if joined and name.startswith(("(", "[")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return tuple(joined)


def _column_edges(grid: Grid, body: Body) -> list[float] | None:
    """Find the middles of the gaps that run through all rows. None if the text is not aligned."""
    texts = [grid.texts[i] for i in body.rows]
    if not any("  " in text.strip() for text in texts):
        return None
    used = np.zeros(max(map(len, texts)) + 2, dtype=np.int8)
    for start, end in {(start, end) for text in texts for _, start, end in spaced_words(text)}:
        used[start + 1 : end + 1] = 1
    starts, ends = np.flatnonzero(np.diff(used) == 1), np.flatnonzero(np.diff(used) == -1)
    most = max(sum(kind(cell) is not CellKind.TEXT for cell in grid.rows[i]) for i in body.rows)
    return list((ends[:-1] + starts[1:]) / 2) if len(starts) >= most else None


def _split_at(text: str, edges: list[float]) -> Row:
    cells: list[list[str]] = [[] for _ in range(len(edges) + 1)]
    for word, start, end in spaced_words(text):
        cells[bisect_right(edges, (start + end) / 2)].append(word)
    return tuple(" ".join(cell) for cell in cells)


def _length_without_remarks(row: Row) -> int:
    return max((j + 1 for j, cell in enumerate(row) if kind(cell) is not CellKind.TEXT), default=0)


def _check_complete(grid: Grid, body: Body) -> None:
    lengths = {i: _length_without_remarks(grid.rows[i]) for i in body.rows}
    full = max(lengths.values())
    for i, length in lengths.items():
        short_month = full > 31 and length >= full - 3
        year_under_way = full > 12 and i == body.rows[-1]
        if body.anchor + 1 < len(grid.rows[i]) < full and not (short_month or year_under_way):
            raise InputError(
                f"{grid.place(i)}: the row has {length} cells where others have {full}, and "
                "spaces do not show which are empty. Write NA in the empty ones."
            )
