"""The file of --stations: a row for each station, with its name or id and its latitude."""

import re
from pathlib import Path

from hydroarena.data.text.decoding import decode, read_bytes
from hydroarena.data.text.grid import Grid, cell_at, split_text
from hydroarena.data.text.workbook import is_workbook, read_sheets
from hydroarena.data.vocabulary import LATITUDES, bare_key, plain, words
from hydroarena.errors import InputError

_DEGREES = re.compile(r"([+-]?\d+(?:[.,]\d+)?) ?°? ?([NS]?)", re.IGNORECASE)


def station_key(name: str) -> str:
    """A station's name or id for matching: without the leading zeros that spreadsheets drop."""
    return " ".join(plain(name).split()).casefold().lstrip("0") or "0"


def read_latitudes(path: Path) -> dict[str, float]:
    """Latitudes by `station_key`. Any cell that is unique to its row may name the station."""
    content = read_bytes(path, str(path))
    if is_workbook(content):
        grid = read_sheets(content, str(path), None)[0]
    else:
        text = decode(content, str(path), None)[0]
        heading = next((line for line in text.splitlines() if "lat" in line.lower()), text[:200])
        mark = max(",;\t|", key=heading.count)
        grid = split_text(text, str(path), mark if mark in heading else "space")
    header, column = _latitude_column(grid)
    rows = {i: row for i, row in enumerate(grid.rows) if i > header and cell_at(row, column)}
    degrees = {i: _degrees(grid, i, row[column]) for i, row in rows.items()}
    latitudes: dict[str, float] = {}
    others = [j for j in range(len(grid.rows[header])) if j != column]
    for j in others:
        named: dict[str, float] = {}
        for i, row in rows.items():
            name = re.sub(r"\.(csv|txt|tsv|xlsx?)$", "", cell_at(row, j))
            if name and named.setdefault(station_key(name), degrees[i]) != degrees[i]:
                if j == others[0]:
                    raise InputError(f'{grid.place(i)}: "{name}" has two latitudes. Keep one.')
                break
        else:
            measures = {"lon", "long", "longitude", "elevation", "elev", "altitude", "area"}
            if measures.isdisjoint(words(grid.rows[header][j])):
                latitudes = named | latitudes
    return latitudes


def _latitude_column(grid: Grid) -> tuple[int, int]:
    for i, row in enumerate(grid.rows[:100]):
        for j, cell in enumerate(row):
            if len(row) > 1 and (bare_key(cell) in LATITUDES or LATITUDES & set(words(cell)[:3])):
                return i, j
    raise InputError(
        f'{grid.source}: the stations table has no column "latitude". Give it the columns '
        "station and latitude."
    )


def _degrees(grid: Grid, row: int, cell: str) -> float:
    match = _DEGREES.fullmatch(cell)
    degrees = float(match[1].replace(",", ".")) if match else 999
    if not match or abs(degrees) > 90:
        raise InputError(
            f'{grid.place(row)}: "{cell}" is not a latitude. Write decimal degrees from -90 to 90.'
        )
    return -abs(degrees) if match[2].upper() == "S" else degrees
