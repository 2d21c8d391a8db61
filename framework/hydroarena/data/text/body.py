"""Finds the rows of data among titles, repeated headers, totals and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from hydroarena.data.limits import are_few
from hydroarena.data.text.cells import NUMERIC, CellKind, Row, kind, year_label
from hydroarena.data.text.grid import Grid, cell_at, sample_rows
from hydroarena.data.text.table import NoTableError
from hydroarena.data.vocabulary import SUMMARIES, role_named, words
from hydroarena.errors import InputError

_DATED = {
    CellKind.DATE: (CellKind.DATE, CellKind.YEAR),
    CellKind.YEAR: (CellKind.DATE, CellKind.YEAR),
    CellKind.MONTH: (CellKind.MONTH,),
    CellKind.NUMBER: (CellKind.DATE, *NUMERIC),
}
_MOST_METADATA_ROWS = 12


@dataclass(frozen=True)
class Body:
    rows: list[int]
    anchor: int
    """The column that marks a row as data, by holding its date, year, month or day."""
    notes: list[str]
    mistyped: list[int]
    """The few rows of data whose dates cannot be read, which are left out."""


def find_body(grid: Grid, start: int | None) -> Body:
    """Find the rows of data. `start` is the first row to consider, if the user has given one."""
    first = start or 0
    anchor, anchor_kind = _anchor(grid, first)
    cells = _anchor_cells(grid, anchor)
    dated = {cell for cell in set(cells) if kind(cell) in _DATED[anchor_kind]}
    rows = [i for i in range(first, len(cells)) if cells[i] in dated]
    rows = [i for i in rows if grid.rows[i][0][:1] != "#" or grid.rows[i][0][1:2].isalnum()]
    if len(rows) > 1 and _states_span(grid.rows[rows[0]], grid.rows[rows[1]]):
        rows = rows[1:]
    if not rows:
        raise _no_table(grid.source)
    rows = _main_table(grid, rows, chosen=start is not None)

    skipped: list[int] = []
    mistyped: list[int] = []
    for i in range(rows[0] - 1, first - 1, -1):
        row = grid.rows[i]
        if len(row) == len(grid.rows[rows[0]]) and is_mistyped(row, anchor):
            mistyped.insert(0, i)
        elif any(row):
            break
    between = [i for a, b in pairwise(rows) if b > a + 1 for i in range(a + 1, b)]
    above = set(grid.rows[: rows[0]])
    for i in between:
        row = grid.rows[i]
        if any(row) and row not in above:
            (mistyped if _has_values(row, anchor) and not _is_remark(row) else skipped).append(i)
    footer = [i for i in range(rows[-1] + 1, len(cells)) if any(grid.rows[i])]
    while footer and is_mistyped(grid.rows[footer[0]], anchor):
        mistyped.append(footer.pop(0))
    if not are_few(len(mistyped), len(rows) + len(mistyped)):
        raise undated(grid, mistyped[0], anchor)
    notes = [f"left out {grid.position(i)}: {_slip(grid.rows[i], anchor)}" for i in mistyped]
    if skipped := skipped + footer:
        count = (
            f"{len(skipped)} rows without a date, from" if skipped[1:] else "a row without a date,"
        )
        notes.append(f"skipped {count} {grid.position(skipped[0])}")
    return Body(rows, anchor, notes, mistyped)


def _anchor_cells(grid: Grid, anchor: int) -> list[str]:
    """Return each row's date cell.

    With records side by side, any of their date columns may give it.
    """
    cells = [cell_at(row, anchor) for row in grid.rows]
    for row, name in zip(grid.rows[:50], cells, strict=False):
        if role := role_named(name):
            for j in range(len(row) - 1):
                if j != anchor and row[j] == name and role in ("date", "year"):
                    cells = [
                        cell or cell_at(r, j) for cell, r in zip(cells, grid.rows, strict=True)
                    ]
            break
    return cells


def _no_table(source: str) -> NoTableError:
    return NoTableError(
        f"{source}: there are no rows with a date and a number. A record needs rows such as "
        '"1990-01-31,12.5"; if it has them, check --separator and --header-row.'
    )


def undated(grid: Grid, index: int, anchor: int) -> InputError:
    cause = _slip(grid.rows[index], anchor)
    return InputError(f"{grid.place(index)}: {cause}. Correct it, or delete the row.")


def _slip(row: Row, anchor: int) -> str:
    cell = cell_at(row, anchor)
    return f'"{cell[:60]}" is not a date' if cell else "the row has values but no date"


def is_mistyped(row: Row, anchor: int) -> bool:
    """Say whether a row at the edge of the table is data with a mistyped date."""
    cell = cell_at(row, anchor)
    digits = sum(letter.isdigit() for letter in cell)
    date_like = digits >= 3 and 2 * digits >= len(cell) and not _is_remark(row)
    return date_like and any(kind(c) in NUMERIC for c in row[:anchor] + row[anchor + 1 :])


def _has_values(row: Row, anchor: int) -> bool:
    others = [cell for cell in row[:anchor] + row[anchor + 1 :] if kind(cell) in NUMERIC]
    caption = len(others) == 1 and kind(others[0]) is CellKind.YEAR and role_named(row[0]) == "year"
    return bool(others) and not caption


def _is_remark(row: Row) -> bool:
    """Say whether a row is a comment, or a summary such as "Mean" or "1961-1990"."""
    labels = [cell for cell in row if kind(cell) is CellKind.TEXT][:3]
    return row[0].startswith("#") or any(
        not SUMMARIES.isdisjoint(words(label)) or re.fullmatch(r"\d{4} ?- ?\d{4}", label)
        for label in labels
    )


def _states_span(row: Row, below: Row) -> bool:
    """Say whether a row gives only the first and last year, as tables of climate indices begin."""
    kinds = [kind(cell) for cell in row if cell]
    return kinds == [CellKind.YEAR] * 2 and row[0] == below[0] and len(below) > 3


def _main_table(grid: Grid, rows: list[int], chosen: bool) -> list[int]:
    """Keep the record's rows if a new header starts a second table. A small table is metadata."""
    begin = 0
    above = set(grid.rows[: rows[0]])
    for position, (last, following) in enumerate(pairwise(rows), 1):
        if following == last + 1:
            continue
        width = sum(map(bool, grid.rows[following]))
        gap = range(last + 1, following)
        headers = [i for i in gap if _is_header(grid.rows[i], width) and grid.rows[i] not in above]
        if not headers:
            continue
        before, after = position - begin, len(rows) - position
        dated = [[kind(cell) is CellKind.DATE for cell in grid.rows[i]] for i in (last, following)]
        alike = dated[0] == dated[1]
        titled = any(role_named(cell) for i in headers for cell in grid.rows[i])
        repeated = any(grid.rows[i] in above for i in gap if any(grid.rows[i]))
        if alike and (repeated or not titled) and sum(map(bool, grid.rows[last])) > 1:
            continue
        lone = sum(map(bool, grid.rows[last])) == 1
        if not chosen and before <= _MOST_METADATA_ROWS and (lone or not alike):
            begin, above = position, set(grid.rows[:following])
        elif chosen or (not alike and after <= min(before, _MOST_METADATA_ROWS)):
            return rows[begin:position]
        else:
            raise InputError(
                f"{grid.place(headers[-1])}: a second table starts here. Put each in a file of "
                "its own, or choose one with --header-row."
            )
    return rows[begin:]


def _is_header(row: Row, width: int) -> bool:
    names = sum(kind(cell) in (CellKind.TEXT, CellKind.MONTH) for cell in row)
    numbers = sum(kind(cell) in NUMERIC for cell in row)
    if names and numbers:
        return any(role_named(cell) for cell in row) and names + numbers > 2
    return names >= max(2, width / 2)


def _anchor(grid: Grid, first: int) -> tuple[int, CellKind]:
    runs = [[grid.rows[first + i] for i in run] for run in sample_rows(len(grid.rows) - first)]
    sample = [row for run in runs for row in run if len(row) > 1]
    counts = Counter((j, kind(cell)) for row in sample for j, cell in enumerate(row))
    columns = range(max(map(len, sample), default=0))

    def count(j: int, wanted: CellKind) -> int:
        return sum(counts[j, k] for k in _DATED[wanted])

    top = max((count(j, CellKind.NUMBER) for j in columns), default=0)
    if not top:
        raise _no_table(grid.source)
    if dates := [j for j in columns if 2 * counts[j, CellKind.DATE] >= top]:
        most = max(counts[j, CellKind.DATE] for j in dates)
        full = [j for j in dates if counts[j, CellKind.DATE] >= 0.9 * most]
        return max(
            full, key=lambda j: len({cell_at(row, j) for row in sample} - {""})
        ), CellKind.DATE
    for wanted, steps in (
        (CellKind.YEAR, {0, 1}),
        (CellKind.MONTH, None),
        (CellKind.NUMBER, {1, 7, 30, 31}),
    ):
        for j in columns:
            if 2 * count(j, wanted) >= top and (steps is None or _advances(runs, j, steps)):
                return j, wanted
    years = [j for j in columns if count(j, CellKind.YEAR) >= 0.9 * top]
    return max(years or columns, key=lambda j: count(j, CellKind.NUMBER)), CellKind.NUMBER


def _advances(runs: list[list[Row]], column: int, steps: set[int]) -> bool:
    """Say whether a column mostly counts on from row to row, as dates do."""
    moves = []
    for run in runs:
        cells = [row[column] for row in run if len(row) > column]
        labels = [year_label(cell) or (cell[:9].isdecimal() and (int(cell[:9]),)) for cell in cells]
        moves += [abs(b - a) for a, b in pairwise(label[0] for label in labels if label)]
    return bool(moves) and sum(move in steps for move in moves) >= 0.7 * len(moves)
