"""Classify and parse single cells: blank, number, year, month, date or text."""

import datetime
import re
from enum import Enum, auto
from functools import lru_cache

from hydroarena.data.text.written_dates import written_date
from hydroarena.data.vocabulary import month_named, plain

Row = tuple[str, ...]

_MISSING = re.compile(
    r"[-—_.*/?]+|-?nan|na|n[/.]a\.?|<na>|nat|null|none|n[/.]?d\.?|m|miss(ing|\.)?|no ?data|s/d|"
    r"gap|lücke|fehlt|lacune|manquant|#(n/a|nv|div/0!|value!|ref!|num!|null!|name\?)",
    re.IGNORECASE,
)
_MARK = r"[*#†‡^?!$~]+|[ABCEPRep]|[Ee]st\.?|\([A-Za-z]\)"
_NUMBER = re.compile(
    rf"(?P<before>[<>≤≥~*\[]|[Ee] ?)? ?"
    r"(?P<digits>[+-]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)"
    rf" ?(?P<after>{_MARK}|[\]%]|(?<= )\))?"
)
_FOOTNOTE = r"(?<=\d{4}) ?(?:[*†‡#§¹²³⁴⁵⁶⁷⁸⁹]+|[a-rt-z]|\(\w\)|\[\w\w?\]|[年년])"
_YEAR = re.compile(
    rf"(?:WY ?)?(\d{{4}}|\d\d)(?:\.0+|\*| ?[-/] ?(\d{{4}}|\d\d)\**|{_FOOTNOTE})?", re.IGNORECASE
)
ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
THREE_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class CellKind(Enum):
    BLANK = auto()
    DATE = auto()
    YEAR = auto()
    NUMBER = auto()
    MONTH = auto()
    TEXT = auto()


NUMERIC = (CellKind.YEAR, CellKind.NUMBER)


def is_missing(cell: str) -> bool:
    return not cell or bool(_MISSING.fullmatch(cell))


def split_number(cell: str) -> tuple[str, str] | None:
    """Split a cell into a number's digits and any marks beside them. None if it is no number."""
    match = _NUMBER.fullmatch(cell) if len(cell) < 400 else None
    return (match["digits"], (match["before"] or "") + (match["after"] or "")) if match else None


def year_label(cell: str) -> tuple[int, bool] | None:
    """Parse a year label into its first year and whether it spans two, as "1987-88" does."""
    match = _YEAR.fullmatch(cell)
    if not match:
        return None
    first = int(match[1])
    if match[2] is None:
        return first, False
    second = int(match[2])
    if second in (first + 1, (first + 1) % 100):
        return first, True
    # Right-to-left text puts the later year first.
    return (second, True) if first in (second + 1, (second + 1) % 100) else None


@lru_cache(maxsize=2**16)
def kind(cell: str) -> CellKind:
    if is_missing(cell):
        return CellKind.BLANK
    label = year_label(cell)
    if label and 1200 <= label[0] < 2400:
        # "2000-01" is a month, unless its column says otherwise.
        return CellKind.DATE if len(cell) == 7 and "01" <= cell[5:] <= "12" else CellKind.YEAR
    if written_date(cell):
        return CellKind.DATE
    if split_number(cell) or label:
        return CellKind.NUMBER
    return CellKind.MONTH if len(cell) < 20 and month_named(cell) else CellKind.TEXT


def as_cell(value: object) -> str:
    """Convert a value from a workbook or a data frame to text that reads back exactly."""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return f"{text}0" if THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else plain(str(value)).strip()


def whole_number(cell: str) -> int:
    """Parse a cell as a whole number or a month's name. Return -1 for anything else."""
    if match := re.fullmatch(r"(\d{1,6})(\.0*)?", cell):
        return int(match[1])
    if cell.isupper() and cell.lower() in ROMAN:
        return ROMAN.index(cell.lower()) + 1
    return named[0] if (named := month_named(cell)) else -1
