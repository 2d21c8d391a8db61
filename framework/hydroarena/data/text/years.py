"""Repair grids whose years run along a row, or are written with a thousands separator."""

import re
from dataclasses import replace
from itertools import accumulate, pairwise, zip_longest

from hydroarena.data import limits
from hydroarena.data.text.cells import CellKind, Row, kind
from hydroarena.data.text.grid import SPACE, Grid, cell_at
from hydroarena.data.text.table import NoTableError
from hydroarena.data.vocabulary import role_named, words

_WITHIN_YEAR = ("month", "day", "day of year", "dekad")
_GROUPED_YEAR = re.compile(r"([12])[,.' ](\d{3})(?:[.,]0+)?")


def with_plain_years(grid: Grid) -> Grid:
    """Rewrite years such as "1,985" as 1985, in a column named or counting like years."""
    named = {j for row in grid.rows[:50] for j, c in enumerate(row) if role_named(c) == "year"}
    rows = grid.rows
    for j in named | {0}:
        cells = {cell_at(row, j) for row in rows}
        years = {c: "".join(m.groups()) for c in cells if (m := _GROUPED_YEAR.fullmatch(c))}
        numbers = sorted(set(map(int, years.values())))
        counting = len(numbers) > 4 and numbers[-1] - numbers[0] == len(numbers) - 1
        if years and (j in named or counting) and 1200 <= numbers[0] <= numbers[-1] < 2400:
            rows = [
                (*r[:j], years[r[j]], *r[j + 1 :]) if cell_at(r, j) in years else r for r in rows
            ]
    return replace(grid, rows=rows)


def transposed(grid: Grid, start: int | None) -> Grid | None:
    """Transpose the grid if its dates or years run along a row. Otherwise return None."""
    first = max(0, (start or 0) - 1)
    for i, row in enumerate(grid.rows[first : first + 30], first):
        times = [cell for cell in row if kind(cell) in (CellKind.DATE, CellKind.YEAR)]
        within_year = role_named(cell_at(row, 0)) in _WITHIN_YEAR
        if len(set(times)) < (2 if within_year else 4) or len(times) < sum(map(bool, row)) - 4:
            continue
        years = [int(cell) for cell in times if len(cell) == 4]
        counting = sum(abs(b - a) == 1 for a, b in pairwise(years)) >= 0.7 * (len(times) - 1)
        dated = not any(cell.isdecimal() and len(cell) < 6 for cell in times)
        column = row.index(times[1])
        below = [r for r in grid.rows[i + 1 :] if any(r)]
        kinds = [kind(r[column]) for r in below if len(r) > column]
        if counting and not below and role_named(row[0]):
            raise NoTableError(f"{grid.place(i)}: there are no rows below these years.")
        if not (counting or dated) or not below or 2 * kinds.count(CellKind.DATE) > len(kinds):
            return None
        if grid.separator == SPACE:
            row = ("",) * (len(below[0]) - len(row)) + row
            if any(len(r) != len(row) for r in below):
                return None
        limits.check_cells(grid.source, len(below), max(map(len, [row, *below])))
        turned = list(zip_longest(row, *below, fillvalue=""))
        before = row.index(times[0])
        last = not before and role_named(turned[-1][0]) in _WITHIN_YEAR
        labels, dated_rows = (
            (turned[-1:], turned[:-1]) if last else (turned[:before], turned[before:])
        )
        rows = [_names_of_rows(labels) if labels else ("",) * len(turned[0]), *dated_rows]
        return Grid(
            f"{grid.source} (rows and columns swapped)",
            rows,
            [0, *range(before + 1, before + len(rows))],
            title=grid.title,
            notes=[*grid.notes, "dates run along a row (--layout)"],
        )
    return None


def _names_of_rows(labels: list[Row]) -> Row:
    """Build the transposed grid's header from the columns that stood before the dates."""
    by_role = {role_named(column[0]): column[1:] for column in labels}
    names = tuple(re.sub(r"^(\d+)\.0$", r"\1", n) for n in labels[0][1:])
    if "month" in by_role and "day" in by_role:
        months = accumulate(by_role["month"], lambda above, month: month or above, initial="")
        names = tuple(map("{}/{}".format, list(months)[1:], by_role["day"]))
    water = re.search(r"\b(do)?wy\b|(water|hydro\w*) (year|day)", " ".join(words(labels[0][0])))
    return ("water year" if water else "", *names)
