"""A table of text: named columns of equal length, with what stood around them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hydroarena.data.text.cells import Kind, kind
from hydroarena.data.text.grid import Row
from hydroarena.data.vocabulary import name_key
from hydroarena.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell is kept once, so it is parsed once however long the table is."""

    name: str
    """Empty if the file gives none."""
    codes: np.ndarray
    distinct: Sequence[str]
    unit: str = ""
    divisor: int = 1
    """10 where the file counts in tenths of the unit."""

    @classmethod
    def of(cls, name: str, cells: Sequence[str] | np.ndarray, unit: str = "") -> Self:
        codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
        return cls(name, codes, distinct.tolist(), unit)

    def cell(self, row: int) -> str:
        return self.distinct[self.codes[row]]

    def cells(self) -> np.ndarray:
        return np.asarray(self.distinct, dtype=object)[self.codes]

    def map(self, function: Callable[[str], Any], dtype: type) -> np.ndarray:
        return np.array([function(cell) for cell in self.distinct], dtype=dtype)[self.codes]

    def share(self, *kinds: Kind) -> float:
        """The share of such cells among the filled ones, judged from a sample."""
        codes = self.codes[:: len(self.codes) // 40 + 1]
        found = [kind(self.distinct[code]) for code in codes]
        if all(k is Kind.BLANK for k in found):
            found = [kind(cell) for cell in self.distinct[:40]]
        return sum(k in kinds for k in found) / max(1, len(found) - found.count(Kind.BLANK))

    def filled_down(self) -> Self:
        """With each empty cell taking the one above, as merged cells mean."""
        if "" not in self.distinct:
            return self
        filled = self.map(bool, bool)
        rows = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
        return self.of(self.name, self.cells()[rows], self.unit)


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: list[Column]
    lines: np.ndarray
    """Each row's number in the file."""
    row_word: str = "row"
    separator: str | None = None
    around: Sequence[tuple[int, Row]] = ()
    """The numbered rows that are not data."""
    title: str = ""
    notes: list[str] = field(default_factory=list)
    """Each stage adds its guesses."""
    spread: Sequence[Column] = ()
    """The columns gathered from across a wide table. The others then only label the rows."""
    missing_codes: list[float] = field(default_factory=list)
    """Those that the file itself states."""

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.lines[row]}"

    def named(self, name: str) -> Column:
        """The column that an option names, by its name or its number."""
        for column in self.columns:
            if name_key(column.name) == name_key(name):
                return column
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        names = [column.name or str(n) for n, column in enumerate(self.columns, 1)]
        raise InputError(f"{self.source}: {unknown('column', name, names)}")

    def without(self, used: Sequence[Column]) -> Self:
        return replace(self, columns=[column for column in self.columns if column not in used])

    def take(self, rows: np.ndarray) -> Self:
        columns = [Column.of(c.name, c.cells()[rows], c.unit) for c in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])
