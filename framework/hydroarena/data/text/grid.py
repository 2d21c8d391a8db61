"""Split text into a grid of cells, detecting the separator."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from sys import intern

from hydroarena.data.text.cells import NUMERIC, CellKind, Row, kind
from hydroarena.data.text.fixed_width import separate_fields
from hydroarena.data.text.table import NoTableError
from hydroarena.data.text.written_dates import CLOCK
from hydroarena.data.vocabulary import month_named, plain, role_named
from hydroarena.errors import InputError

SPACE = " "

_SEPARATORS = (";", "\t", "|", ",", "،", "؛", SPACE)
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";", "pipe": "|"}
_WORD = re.compile(rf'"[^"]*"|\S+(?: {CLOCK}(?!\S))?')
_NAMED_DATE = re.compile(r"(?:\d{1,2} )?([^\W\d]{3,10})\.? (?:\d{1,2},? )?[12]\d{3}(?!\S)")
_JSON = re.compile(r'^\s*\[?\s*\{\s*"', re.MULTILINE)
_UNSPLIT = re.compile(r"\d{4} +[^\sA-Za-z]*\d")
_SPACED_DATE = re.compile(r"(^|\t)(\S+ +)?\d{4} +\d\d?( +\d\d?)*(\t| +-?\d)")


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]
    lines: Sequence[int]
    """Each row's line number in the file."""
    separator: str | None = None
    """The separator between cells. None for a sheet of a workbook."""
    texts: Sequence[str] = ()
    """Each row's whole text, kept where spaces separate the cells."""
    title: str = ""
    notes: list[str] = field(default_factory=list)

    def position(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def blank(self, rows: list[int]) -> "Grid":
        """Return the grid with these rows emptied."""
        cells, texts = list(self.rows), list(self.texts)
        for i in rows:
            cells[i] = ()
            texts[i : i + 1] = [""] if texts else []
        return replace(self, rows=cells, texts=texts)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.position(row)}"


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def sample_rows(count: int, length: int = 15) -> list[range]:
    """Pick runs of rows from all over a file, so that neither its head nor its foot dominates."""
    if count <= 6 * length:
        return [range(count)]
    starts = [(count - length) * part // 5 for part in range(6)]
    return [range(start, start + length) for start in starts]


def split_text(text: str, source: str, separator: str | None) -> Grid:
    lines = plain(text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\n").split("\n")
    if _JSON.search(text[:200]):
        raise NoTableError(f"{source}: other text stands before the JSON. Delete that text.")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        separator, lines[0] = separator or declared[1], ""
    if _NAMES.get((separator or SPACE).lower(), separator or SPACE) == SPACE:
        lines = separate_fields(lines)
    mark = _NAMES.get(separator.lower(), separator) if separator else _likeliest_separator(lines)
    if len(mark) != 1 or mark in '"\r\n':
        raise InputError(f'--separator takes one character, tab or space, not "{separator}".')
    numbers = range(1, len(lines) + 1)
    if mark == SPACE:
        texts = [line.expandtabs() for line in lines]
        if not any(_names_year_and_month(line) for line in texts[:200]):
            texts = [_NAMED_DATE.sub(_glue, line) for line in texts]
        rows = [tuple(word for word, _, _ in spaced_words(line)) for line in texts]
        return Grid(source, rows, numbers, mark, texts)
    if '"' not in text:
        return Grid(source, [_row(line.split(mark)) for line in lines], numbers, mark)
    if quoted := _quoted_rows(lines, mark):
        return Grid(source, quoted[0], quoted[1], mark)
    return Grid(source, [_split(line, mark) for line in lines], numbers, mark)


def spaced_words(line: str) -> list[tuple[str, int, int]]:
    """Split a line into words with their start and end positions. A date keeps its time of day."""
    return [(m[0].strip('"').replace("\0", " "), *m.span()) for m in _WORD.finditer(line)]


def _names_year_and_month(line: str) -> bool:
    return {"year", "month"} <= {role_named(word) for word in line.split()[:20]}


def _glue(match: re.Match[str]) -> str:
    """Join a date like "1 Jan 1990" into one word, unless its number ends another cell."""
    alone = match.start() == 0 or match.string[match.start() - 1] == " "
    return match[0].replace(" ", "\0") if alone and month_named(match[1]) else match[0]


def _row(cells: list[str]) -> Row:
    return tuple(map(intern, map(str.strip, cells)))


def _split(line: str, mark: str) -> Row:
    if mark == SPACE:
        return tuple(word for word, _, _ in spaced_words(_NAMED_DATE.sub(_glue, line)))
    try:
        return _row(next(csv.reader([line], delimiter=mark, skipinitialspace=True), []))
    except csv.Error:
        return _row(line.split(mark))


def _quoted_rows(lines: list[str], mark: str) -> tuple[list[Row], list[int]] | None:
    """Parse rows whose quoted cells may hold line breaks. None if a stray quote swallows rows."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=mark, skipinitialspace=True)
    rows, numbers, done = [], [], 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                dated = [_has_date(line.split(mark)) for line in lines[done : reader.line_num]]
                # One dated line is the row itself, if its date is not inside the quotes.
                if any(dated[1:]) and (sum(dated) > 1 or not _has_date(cells)):
                    return None
            rows.append(_row(cells))
            numbers.append(done + 1)
            done = reader.line_num
    except csv.Error:
        return None
    return rows, numbers


def _has_date(cells: list[str]) -> bool:
    return any(kind(cell.strip()) in (CellKind.DATE, CellKind.YEAR) for cell in cells)


def _likeliest_separator(lines: list[str]) -> str:
    """Guess the separator: the first usual one that yields nearly the most dates and numbers."""
    sample = [lines[i][:2000] for run in sample_rows(len(lines), 6) for i in run]
    scores = {}
    for mark in _SEPARATORS:
        present = [line for line in sample if mark in line or (mark == SPACE and "\t" in line)]
        rows = [row for line in present if len(row := _split(line, mark)) > 1]
        kinds = [kind(cell) for row in rows for cell in row]
        scores[mark] = 3 * kinds.count(CellKind.DATE) + sum(k in NUMERIC for k in kinds)
        scores[mark] -= 3 * sum(
            bool(_UNSPLIT.match(cell) and mark != "\t") for row in rows for cell in row
        )
    if 2 * sum(bool(_SPACED_DATE.search(line)) for line in sample) > len(sample):
        scores["\t"] = 0
    best = max(scores.values())
    return next(mark for mark in _SEPARATORS if scores[mark] >= 0.6 * best) if best > 0 else ","
