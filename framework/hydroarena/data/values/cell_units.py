"""Finds the units that a table writes in its rows: "6.8 mm", or a column of units."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from hydroarena.data.text.cells import CellKind, kind
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.values.labels import UNITS
from hydroarena.data.vocabulary import bare_key
from hydroarena.errors import InputError
from hydroarena.units import parse, same_unit, unit_in_name

_WITH_UNIT = re.compile(r"([<>]?[+-]?[\d.,]*\d) ?((?:[^\W\d_]|°)[^\s:]{0,11})")


def with_unit_from_cells(column: Column, table: TextTable) -> Column:
    """Move the unit from the cells to their column. A constant, such as a depth, stays text."""
    if len(column.distinct) == 1 and len(column.codes) > 10:
        return column
    if column.share(CellKind.DATE) > 0.5 or not re.search(r"[^\d.,+-]", "".join(column.distinct)):
        return column
    found = {
        c: m for c in column.distinct if (m := _WITH_UNIT.fullmatch(c)) and kind(c) is CellKind.TEXT
    }
    if not found:
        return column
    [(unit, count)] = Counter(match[2] for match in found.values()).most_common(1)
    # One letter after a few numbers is likelier to be a flag.
    if (len(unit) == 1 and 2 * count < len(column.distinct)) or not parse(unit):
        return column
    stated = column.unit or unit_in_name(column.name)
    if stated and parse(stated) and not same_unit(stated, unit) and not _is_amount_of(stated, unit):
        if 2 * count < len(column.distinct):
            return column
        raise InputError(
            f'{table.source}: column "{column.name}" is headed {stated}, but its cells are in '
            f"{unit}. Correct the header."
        )
    table.notes.append(f'the cells of "{column.name or "value"}" give their unit, {unit}')
    cells = [m[1] if (m := found.get(c)) and m[2] == unit else c for c in column.distinct]
    return replace(column.rewritten(cells), unit=column.unit if stated else unit)


def with_unit_from_rows(column: Column, table: TextTable, rows: np.ndarray | None) -> Column:
    """Give a series the one unit that another column, such as "units", states in its rows."""
    if column.unit or unit_in_name(column.name):
        return column
    for other in table.columns:
        unnamed = not other.name and len(other.distinct) == 1 and len(other.distinct[0]) > 1
        if bare_key(other.name) in UNITS or (unnamed and kind(other.distinct[0]) is CellKind.TEXT):
            units = set((other if rows is None else other.take(rows)).distinct) - {""}
            if len(units) == 1 and parse(unit := units.pop()):
                return replace(column, unit=unit)
    return column


def _is_amount_of(rate: str, amount: str) -> bool:
    """Say whether a cell's unit, such as mm, is the amount of its column's rate, such as mm/day."""
    return "/" in rate and same_unit(rate.partition("/")[0], amount)
