"""Moves a unit that is written in a column's cells, as in "6.8 mm", to the column."""

import re
from collections import Counter
from dataclasses import replace

from hydroarena.data.text.cells import Kind, kind
from hydroarena.data.text.table import Column, TextTable
from hydroarena.errors import InputError
from hydroarena.units import parse, same_unit, unit_in_name

_WITH_UNIT = re.compile(r"([<>]?[+-]?[\d.,]*\d) ?((?:[^\W\d_]|°)[^\s:]{0,11})")


def with_units_from_cells(table: TextTable) -> TextTable:
    return replace(table, columns=[_plain(column, table) for column in table.columns])


def _plain(column: Column, table: TextTable) -> Column:
    if column.share(Kind.DATE) > 0.5:
        return column
    ends = (cell for cell in column.distinct if cell[-1:] not in "01456789.")  # m3 and km2 end so
    found = {c: m for c in ends if (m := _WITH_UNIT.fullmatch(c)) and kind(c) is Kind.TEXT}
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


def _is_amount_of(rate: str, amount: str) -> bool:
    """Say whether "6.8 mm" may stand under a unit such as mm/day."""
    return "/" in rate and same_unit(rate.partition("/")[0], amount)
