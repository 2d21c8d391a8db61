"""Read the --stations file, which has a row for each station with its latitude or basin area."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydroarena.data.text.decoding import decode, read_bytes
from hydroarena.data.text.grid import Grid, cell_at, split_text
from hydroarena.data.text.workbook import is_workbook, read_sheets
from hydroarena.data.vocabulary import LATITUDES, bare_key, plain, word_set, words
from hydroarena.errors import InputError
from hydroarena.units import Measure, UnitError

_DEGREES = re.compile(r"([+-]?\d+(?:[.,]\d+)?) ?°? ?([NS]?)", re.IGNORECASE)
_AREA = re.compile(
    r"(?:(?:drainage|catchment|basin|watershed)[ _]?)?area(?:[ _]*[(\[](.+)[)\]]|[ _]+(.+))?",
    re.IGNORECASE,
)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"-?\d+([.,])(?:\d{1,2}|\d{4,})")
_NO_NAMES = word_set("lon long longitude elevation elev altitude area")


@dataclass(frozen=True)
class Site:
    latitude: float | None = None
    area: float | None = None
    """The basin's area, in km2."""


def station_key(name: str) -> str:
    """Normalise a station's name or id for matching, dropping any leading zeros."""
    return " ".join(plain(name).split()).casefold().lstrip("0") or "0"


def read_sites(path: Path) -> dict[str, Site]:
    """Read each station's latitude and area, by `station_key`.

    Any unique cell may name a station.
    """
    grid = _grid(path)
    header, latitude, area = _header(grid)
    sites = {
        i: Site(_degrees(grid, i, latitude), _km2(grid, i, area, header))
        for i in range(header + 1, len(grid.rows))
    }
    sites = {i: site for i, site in sites.items() if site != Site()}
    found: dict[str, Site] = {}
    others = [j for j in range(len(grid.rows[header])) if j not in (latitude, area)]
    for j in others:
        named: dict[str, Site] = {}
        for i, site in sites.items():
            name = re.sub(r"\.(csv|txt|tsv|xlsx?)(\.gz)?$", "", cell_at(grid.rows[i], j))
            if name and (first := named.setdefault(station_key(name), site)) != site:
                if j == others[0]:
                    what = "areas" if first.latitude == site.latitude else "latitudes"
                    raise InputError(f'{grid.place(i)}: "{name}" has two {what}. Keep one.')
                break
        else:
            if _NO_NAMES.isdisjoint(words(grid.rows[header][j])):
                found = named | found
    return found


def _grid(path: Path) -> Grid:
    content = read_bytes(path, str(path))
    if is_workbook(content):
        return read_sheets(content, str(path), None)[0]
    text = decode(content, str(path), None)[0]
    headings = (
        line for word in ("lat", "area") for line in text.splitlines() if word in line.lower()
    )
    heading = next(headings, text[:200])
    mark = max(",;\t|", key=heading.count)
    return split_text(text, str(path), mark if mark in heading else "space")


def _header(grid: Grid) -> tuple[int, int | None, int | None]:
    """Find the header row, and return its number with the latitude's and the area's columns."""

    def first(test: Callable[[str], object], row: Sequence[str]) -> int | None:
        return next((j for j, cell in enumerate(row) if len(row) > 1 and test(cell)), None)

    for test in (_is_latitude, _km2_in):
        for i, row in enumerate(grid.rows[:100]):
            if first(test, row) is not None:
                return i, first(_is_latitude, row), first(_km2_in, row)
    raise InputError(
        f'{grid.source}: the stations table has no column "latitude" or "area". Give it the '
        "columns station, latitude and area (km2)."
    )


def _is_latitude(heading: str) -> bool:
    return bare_key(heading) in LATITUDES or bool(LATITUDES & set(words(heading)[:3]))


def _km2_in(heading: str) -> float | None:
    """Return the factor from an area column's unit to km2, or None if the heading is no area."""
    if not (match := _AREA.fullmatch(unicodedata.normalize("NFKC", heading).strip())):
        return None
    try:
        return Measure(match[1] or match[2] or "km2").convert(1.0, "km2")
    except UnitError:
        return None


def _degrees(grid: Grid, row: int, column: int | None) -> float | None:
    if column is None or not (cell := cell_at(grid.rows[row], column)):
        return None
    match = _DEGREES.fullmatch(cell)
    degrees = float(match[1].replace(",", ".")) if match else 999
    if not match or abs(degrees) > 90:
        raise InputError(
            f'{grid.place(row)}: "{cell}" is not a latitude. Write decimal degrees from -90 to 90.'
        )
    return -abs(degrees) if match[2].upper() == "S" else degrees


def _km2(grid: Grid, row: int, column: int | None, header: int) -> float | None:
    """Read a station's area in km2.

    None for anything but a positive number, such as -999 or text.
    """
    if column is None:
        return None
    cell = "".join(cell_at(grid.rows[row], column).split())
    if _EITHER_MARK.fullmatch(cell):
        marks = {m[1] for r in grid.rows[header + 1 :] for c in r if (m := _DECIMAL.fullmatch(c))}
        if len(marks) != 1 and "," in cell:
            raise InputError(
                f'{grid.place(row)}: the comma in the area "{cell}" could mark decimals or '
                "thousands. Write the area with a decimal point, and no mark for thousands."
            )
        decimal = "," if marks == {","} else "."
    else:
        decimal = max(".,", key=lambda mark: cell.rfind(mark) if cell.count(mark) == 1 else -1)
    number = cell.replace("," if decimal == "." else ".", "").replace(",", ".")
    if not re.fullmatch(r"\d+\.?\d*([eE]\+?\d)?", number):
        return None
    return float(number) * (_km2_in(grid.rows[header][column]) or 0) or None
