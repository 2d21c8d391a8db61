"""Parse cells as numbers. A missing value becomes NaN, and an unreadable cell infinity."""

import re
from collections.abc import Sequence

import numpy as np

from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import THREE_DECIMALS, is_missing, split_number
from hydroarena.data.text.table import Column, TextTable
from hydroarena.errors import InputError

UNREADABLE = np.inf

_TRACES = {"t", "tr", "trace", "ip"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_ONLY_PLAIN = re.compile(r"[\d.eE+\- ]*")


class NumberReader:
    """Parses a table's numeric columns. One column's decimal mark can settle another's."""

    def __init__(self, table: TextTable, columns: Sequence[Column], options: ReadOptions) -> None:
        self._table, self._columns, self._decimal = table, columns, options.decimal
        self._missing = {code.casefold() for code in options.missing}
        self._has_commas = any("," in "".join(column.distinct) for column in columns)
        self._shown: dict[int, set[str]] = {}
        self._precedent = options.precedent("decimal")
        self._applied: set[str] = set()
        self.notes: list[str] = []

    def read(self, column: Column) -> np.ndarray:
        cells = column.distinct
        joined = " ".join(cells)
        points = not self._has_commas and "," not in (self._decimal, self._precedent)
        if points and _ONLY_PLAIN.fullmatch(joined):
            try:
                numbers = np.array([float(cell or "nan") for cell in cells])
            except ValueError:
                pass
            else:
                self._check_points_are_decimal(column, numbers)
                return numbers[column.codes]
        found = [split_number(cell) for cell in cells]
        if not any(found):
            return column.map(lambda c: np.nan if self._is_missing(c) else UNREADABLE, float)
        decimal = self._decimal or self._decimal_of(column, [f[0] for f in found if f])
        pairs = zip(cells, found, strict=True)
        return np.array([self._number(cell, f, decimal) for cell, f in pairs])[column.codes]

    def decimal_mark(self) -> str | None:
        """Return the table's decimal mark, if its numbers show one and only one."""
        shown = self._marks_in_table(200) or self._applied
        return next(iter(shown)) if len(shown) == 1 else None

    def _is_missing(self, cell: str) -> bool:
        return is_missing(cell) or cell.casefold() in self._missing

    def _number(self, cell: str, found: tuple[str, str] | None, decimal: str) -> float:
        if self._is_missing(cell):
            if cell:
                self.notes.append(f'"{cell}" is missing')
            return np.nan
        if cell.casefold() in _TRACES:
            self.notes.append(f'"{cell}" is a trace, read as 0 (--missing)')
            return 0.0
        if not found:
            return UNREADABLE
        digits, marks = re.sub("[ ']", "", found[0]), found[1].strip()
        if marks:
            limit = marks[0] in "<>≤≥"
            self.notes.append(
                f'values marked "{marks}" are ' + ("read as the limit" if limit else "kept")
            )
        if THREE_DECIMALS.fullmatch(digits) and not decimal:
            return UNREADABLE
        if THREE_DECIMALS.fullmatch(digits):
            self._applied.add(mark := decimal)
        else:
            mark = _mark_shown(digits) or "."
        if _GROUPED[mark].fullmatch(digits):
            digits = digits.replace("," if mark == "." else ".", "")
            self.notes.append("thousands separators removed (--decimal)")
        if "," in digits:
            if self._decimal == ".":
                return UNREADABLE
            self.notes.append("decimal commas (--decimal)")
        try:
            return float(digits.replace(",", "."))
        except ValueError:
            return UNREADABLE

    def _decimal_of(self, column: Column, digits: list[str]) -> str:
        """Decide the decimal mark for ambiguous cells like 1,234.

        Empty if the column is inconsistent.
        """
        doubtful = [d for d in digits if THREE_DECIMALS.fullmatch(d)]
        if not doubtful:
            return "."
        written = doubtful[0][-4]
        own = {mark for d in digits if (mark := _mark_shown(d))}
        if len(own) == 2:
            return "." if written == "." else ""
        if self._precedent and not own and not self._marks_in_table():
            # Where commas separate the cells, 1.234 is a fraction whatever the first file had.
            return "." if written == "." and self._table.separator == "," else str(self._precedent)
        if shown := own or self._marks_in_table():
            if len(shown) == 1 and (own or written in shown or _has_hundreds(digits)):
                return next(iter(shown))
        elif written == "," and _has_hundreds(digits):
            return "."
        if not _has_hundreds(digits) and (written == "." or self._table.separator == ";"):
            return written if written == "," or shown != {","} else self._refuse(column)
        return self._refuse(column)

    def _marks_in_table(self, most: int = 2000) -> set[str]:
        if most not in self._shown:
            found = (split_number(cell) for c in self._columns for cell in c.distinct[:most])
            self._shown[most] = {mark for f in found if f and (mark := _mark_shown(f[0]))}
        return self._shown[most]

    def _check_points_are_decimal(self, column: Column, numbers: np.ndarray) -> None:
        """Refuse a column such as 1.234 and 987, in which the point may separate thousands."""
        if (
            self._decimal
            or self._precedent
            or self._table.separator == ","
            or not (np.abs(numbers) >= 100).any()
        ):
            return
        dotted = [cell for cell in column.distinct if "." in cell]
        doubtful = dotted and all(map(THREE_DECIMALS.fullmatch, dotted))
        if doubtful and _has_hundreds(column.distinct) and "." not in self._marks_in_table():
            self._refuse(column)

    def _refuse(self, column: Column) -> str:
        row = int(np.argmax(column.map(lambda cell: bool(THREE_DECIMALS.match(cell)), bool)))
        raise InputError(
            f'{self._table.place(row)}: "{column.cell(row)}" could hold a decimal mark or a '
            'thousands separator. Add --decimal "." or --decimal ",".'
        )


def _mark_shown(digits: str) -> str | None:
    """Return the decimal mark that a number shows beyond doubt, or None."""
    if THREE_DECIMALS.fullmatch(digits):
        return None
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(digits):
            return mark
    marks = [letter for letter in digits if letter in ".,"]
    return marks[0] if len(marks) == 1 else None


def _has_hundreds(digits: Sequence[str]) -> bool:
    """Say whether a column's whole numbers are in the hundreds, so that 1.234 may mean 1234."""
    whole = [int(d) for d in digits if d.isdecimal() and len(d) < 10 and d.strip("9")]
    return bool(whole and np.median(whole) >= 100 and max(whole) < 1000)
