"""Turn a grid of cells into a table, finding its data rows, column names and units."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from itertools import accumulate

import numpy as np

from hydroarena.data import limits
from hydroarena.data.text.aligned import HEADER_REACH, align
from hydroarena.data.text.body import Body, find_body, is_mistyped, undated
from hydroarena.data.text.cells import NUMERIC, CellKind, Row, kind
from hydroarena.data.text.grid import SPACE, Grid, cell_at
from hydroarena.data.text.metadata import read_metadata
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.text.years import transposed, with_plain_years
from hydroarena.data.vocabulary import role_named
from hydroarena.errors import InputError

_NARROW = 50  # columns, up to which blank ones cost nothing
_UNIT = re.compile(
    r"[(\[].*[)\]]|\d+[sdn]|[-%]|.*[°º³²].*|(deg(rees?)?[ _]?)?[cfk]|units?|"
    r"(0\.1 ?)?([mck]?m|in(ch(es)?)?|ft|[mk]?l|[hk]?pa|mb|[mk]?j|k?w|h(ou)?rs?|h|days?|kt|knots|"
    r"cfs|cms|cumecs?|mcm|hm|deg)(\^?\d)?([ /.].{1,12})?",
    re.IGNORECASE,
)


def find_table(grid: Grid, header_row: int | None, layout: str | None) -> TextTable:
    grid = with_plain_years(_without_blank_columns(grid))
    start = None if header_row is None else bisect_left(grid.lines, header_row + 1)
    if start is not None and start >= len(grid.rows):
        raise InputError(f"{grid.source}: there is nothing below --header-row {header_row}.")
    if layout != "long" and (turned := transposed(grid, start)):
        grid, start, header_row = turned, 1, 1
    body = find_body(grid, start)
    if body.mistyped:
        grid = grid.blank(body.mistyped)
    if grid.separator == SPACE:
        grid = align(grid, body)
    rows = [grid.rows[i] for i in body.rows]
    width = max(map(len, rows))
    limits.check_cells(grid.source, len(rows), width)
    notes = grid.notes + body.notes
    if start is None:
        header = _find_header(grid, body)
    else:
        header = start - 1 if header_row and start else None
    names, units = _names(grid, body, header, width, notes)
    rows = [row + ("",) * (width - len(row)) for row in rows]
    columns = [Column.of(names[j], [row[j] for row in rows], units[j]) for j in range(width)]
    taken = {*body.rows, header}
    other = [(grid.lines[i], row) for i, row in enumerate(grid.rows) if i not in taken and any(row)]
    lines = np.asarray(grid.lines)[body.rows]
    metadata = read_metadata(grid.title, other, lines.max())
    word = "line" if grid.separator else "row"
    return TextTable(grid.source, columns, lines, word, grid.separator, metadata, notes)


def _without_blank_columns(grid: Grid) -> Grid:
    """Cut off the empty cells right of the table, which a spreadsheet may save by thousands."""
    if max(map(len, grid.rows), default=0) <= _NARROW:
        return grid
    filled = [len("".join(["x" if cell else " " for cell in row]).rstrip()) for row in grid.rows]
    width = max(filled)
    if width > 1000 and len(filled) > 10 and sorted(filled)[-2] < width / 10:
        raise InputError(
            f"{grid.place(filled.index(width))}: the row has a cell in column {width:,}, far to "
            "the right of the table. Delete it."
        )
    return replace(grid, rows=[row[: max(width, _NARROW)] for row in grid.rows])


def _find_header(grid: Grid, body: Body) -> int | None:
    """Find the header: the nearest row above the data that holds names and not units."""
    first = body.rows[0]
    filled = max(sum(map(bool, grid.rows[i])) for i in body.rows[:20])
    values = max(sum(kind(cell) in NUMERIC for cell in grid.rows[i]) for i in body.rows[:20])
    above = [i for i in range(first - 1, -1, -1) if any(grid.rows[i])][:HEADER_REACH]
    candidates = []
    for i in above:
        row = grid.rows[i]
        label = cell_at(row, body.anchor)
        names = [cell for cell in row if any(letter.isalnum() for letter in cell)]
        timed = any(role_named(cell) for cell in row)
        if not timed and any(kind(cell) is CellKind.DATE and not cell.isdecimal() for cell in row):
            break
        measured = any(kind(cell) is CellKind.NUMBER and not cell.isalnum() for cell in names)
        enough = len(names) >= max(2 if label else 1, min(filled, values + 1) / 2)
        if enough and len(row) > 1 and (timed or not measured) and not names[0].endswith(":"):
            candidates.append((_is_units(row, body.anchor), not timed, not label, -i))
    named = [c for c in candidates if not c[1]]
    return -min(named or candidates)[-1] if candidates else None


def _is_units(row: Row, anchor: int) -> bool:
    cells = [cell for j, cell in enumerate(row) if cell and j != anchor]
    return bool(cells) and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _names(
    grid: Grid, body: Body, header: int | None, width: int, notes: list[str]
) -> tuple[list[str], list[str]]:
    def cells(row: Row) -> list[str]:
        return [" ".join(cell.split()) for cell in (row + ("",) * width)[:width]]

    if header is None:
        notes.append("no header (--header-row)")
        return [""] * width, [""] * width
    row = grid.rows[header]
    if len(row) == width - 1 and all(grid.rows[i][0] == str(n) for n, i in enumerate(body.rows, 1)):
        row = ("", *row)  # R writes row numbers without a name
    if grid.separator:
        _check_widths(grid, body, len(row), width)
    names = cells(row)
    names[0] = re.sub(r"^[#%] *(?=.)", "", names[0])
    # A leading apostrophe is how a CSV file keeps a name from running as a formula.
    names = [re.sub(r"^'(?=[=+@-])", "", name) for name in names]
    if any(map(any, grid.rows[:header])):
        notes.append(f"header in {grid.position(header)} (--header-row)")

    units = [""] * width
    tiers = [cells(grid.rows[header - 1])] if header and len(grid.rows[header - 1]) > 1 else []
    for i in range(header + 1, body.rows[0]):
        below = cells(grid.rows[i])
        if is_mistyped(grid.rows[i], body.anchor):
            raise undated(grid, i, body.anchor)
        if any(kind(cell) in NUMERIC for cell in below):
            notes.append(f"skipped {grid.position(i)}, which has no date")
        elif _is_units(grid.rows[i], body.anchor):
            units = [cell.strip("()[]") if cell.strip("-") else "" for cell in below]
        elif sum(kind(cell) in (CellKind.TEXT, CellKind.MONTH) for cell in below) > 1:
            return _with_subnames(names, below), units
    if tiers and not cell_at(tuple(names), body.anchor):
        names = [name or group for name, group in zip(names, tiers[0], strict=True)]
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    pairs = list(zip(_filled_right(tiers[0]), names, strict=True)) if tiers else []
    if pairs and all(group for group, name in pairs if name in repeated):
        names = [f"{group} {name}" if name in repeated else name for group, name in pairs]
    return names, units


def _filled_right(names: list[str]) -> list[str]:
    return list(accumulate(names, lambda left, name: name or left, initial=""))[1:]


def _with_subnames(names: list[str], below: list[str]) -> list[str]:
    """Join the names of a two-row header, such as "Temperature" over "min" and "max"."""
    groups = _filled_right(names)
    counts = Counter(group for group, sub in zip(groups, below, strict=True) if sub)
    return [
        f"{group} {sub}".strip() if sub and (counts[group] > 1 or not name) else name
        for name, group, sub in zip(names, groups, below, strict=True)
    ]


def _check_widths(grid: Grid, body: Body, named: int, width: int) -> None:
    """Refuse rows with more cells than names, which usually means a number was cut at its comma."""
    for i in body.rows if width > named else ():
        if any(re.match(r"-?\d", cell) for cell in grid.rows[i][named:]):
            raise InputError(
                f"{grid.place(i)}: the row has {len(grid.rows[i])} cells, but the header names "
                f"{named}. If numbers hold commas, quote them or part the columns with "
                "semicolons; otherwise correct the row, or set --header-row."
            )
