"""Finds the dated values in a JSON document, however they are nested, and makes a table of them."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hydroarena.data import limits
from hydroarena.data.text.cells import CellKind, as_cell, kind
from hydroarena.data.text.table import Column, NoTableError, TextTable
from hydroarena.data.vocabulary import role_named
from hydroarena.errors import InputError

Fields = dict[str, Any]
Found = tuple[str, Fields, list[Fields]]
"""A list's path in the document, the labels around it, and its rows."""

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{]|null))')
_ID = re.compile(r".*(id|no|number|code|parameter|latitude)", re.IGNORECASE)


def is_json(text: str) -> bool:
    return bool(_JSON.match(text[:1000]))


def json_table(text: str, source: str) -> TextTable:
    """Make a table of the longest list of dated values.

    Lists at the same place in the document, such as each station's readings, are joined. Their
    rows gain the names and ids of the objects around them.
    """
    lists: dict[str, list[tuple[Fields, list[Fields]]]] = defaultdict(list)
    try:
        for place, around, rows in _dated_lists(_document(text), "", {}):
            lists[place].append((around, rows))
    except RecursionError:
        raise InputError(f"{source}: the JSON is nested too deeply. Download it again.") from None
    except ValueError as error:
        raise InputError(f"{source}: the JSON is damaged ({error}). Download it again.") from None
    if not lists:
        raise NoTableError(f"{source}: the JSON holds no list of dated values. Save it as CSV.")
    sizes = {place: sum(len(rows) for _, rows in found) for place, found in lists.items()}
    longest = max(sizes, key=sizes.__getitem__)
    rows = [around | row for around, own in lists[longest] for row in own]
    names = list(dict.fromkeys(name for row in rows for name in row))
    limits.check_cells(source, len(rows), len(names))
    columns = [Column.of(name, [as_cell(row.get(name)) for row in rows]) for name in names]
    others = ", ".join(f'"{place}"' for place in sizes if place != longest)
    notes = [f'the list "{longest}" is read, not {others[:200]}'] if others else []
    return TextTable(source, columns, np.arange(1, len(rows) + 1), "item", ",", notes=notes)


def _document(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]  # JSON Lines


def _dated_lists(node: Any, place: str, around: Fields) -> Iterator[Found]:
    rows = _rows(node)
    inner: list[Found] = []
    if isinstance(node, list):
        for item in node:
            inner += _dated_lists(item, place, around) if isinstance(item, dict | list) else ()
    elif isinstance(node, dict):
        labels = around | {name: v for name, v in _fields(node).items() if _is_label(name, v)}
        for name, item in node.items():
            if isinstance(item, dict | list):
                inner += _dated_lists(item, f"{place}.{name}".lstrip("."), labels)
    # A list of stations may have dates of its own, but their readings are more.
    sizes = [len(own) for *_, own in inner]
    within = sum(sizes) if isinstance(node, list) else max(sizes, default=0)
    if rows and len(rows) >= within and _are_dated(rows):
        yield place, around, rows
    else:
        yield from inner


def _rows(node: Any) -> list[Fields]:
    """Extract rows from JSON: a list of objects or pairs, parallel lists, or values by date."""
    if isinstance(node, list):
        node = [item for item in node if item is not None]
        if all(isinstance(item, dict) for item in node):
            return [_fields(item) for item in node]
        if all(isinstance(item, list) and len(item) > 1 and _is_flat(item) for item in node):
            named = any(isinstance(cell, str) and role_named(cell) for cell in node[0])
            if named or _is_date(node[0][0]) or (isinstance(node[0][0], int) and node[0][0] > 1e8):
                names = node[0] if named else ["date", "value", *range(2, max(map(len, node)))]
                names = [n if isinstance(n, str) else f"value{n}" for n in names]
                return [dict(zip(names, item, strict=False)) for item in node[named:]]
    elif isinstance(node, dict):
        if series := {name: v for name, v in node.items() if _by_date(v) and _is_flat(v.values())}:
            dates = dict.fromkeys(date for values in series.values() for date in values)
            return [{"date": d, **{n: v.get(d) for n, v in series.items()}} for d in dates]
        if _by_date(node):
            return [
                {"date": date, **(_fields(item) if isinstance(item, dict) else {"value": item})}
                for date, item in node.items()
                if not isinstance(item, list)
            ]
        lists = {name: v for name, v in node.items() if isinstance(v, list) and _is_flat(v)}
        most = max(map(len, lists.values()), default=0)
        lists = {name: cells for name, cells in lists.items() if len(cells) == most}
        if len(lists) > 1:
            return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return []


def _fields(node: Fields) -> Fields:
    """Collect an object's plain values and those of the objects within it."""
    fields = {name: value for name, value in node.items() if not isinstance(value, dict | list)}
    for outer, inner in node.items():
        if isinstance(inner, dict) and not any(map(_is_date, list(inner)[:1])):
            for name, value in _fields(inner).items():
                # In {"flow": {"value": 3}}, the outer name says more.
                vague = name in fields or name.lower() in ("value", "id", "@id", "name")
                wrapper = outer in ("properties", "attributes")  # GeoJSON's and ArcGIS's
                fields[f"{outer} {name}" if vague and not wrapper else name] = value
    return fields


def _by_date(node: Any) -> bool:
    return isinstance(node, dict) and len(node) > 1 and all(map(_is_date, node))


def _is_flat(cells: Iterable[Any]) -> bool:
    return not any(isinstance(cell, dict | list) for cell in cells)


def _is_date(value: Any) -> bool:
    return isinstance(value, str) and kind(value) in (CellKind.DATE, CellKind.YEAR)


def _is_label(name: str, value: Any) -> bool:
    if isinstance(value, str) and kind(value) is CellKind.TEXT:
        return not role_named(name)
    return bool(_ID.fullmatch(name)) and not _is_date(value)


def _are_dated(rows: list[Fields]) -> bool:
    fields = [field for row in rows[:20] for field in row.items()]
    return len(rows[0]) > 1 and any(
        role_named(n) in ("date", "year") or _is_date(v) for n, v in fields
    )
