"""The table of text cells that the reading stages pass along, with the metadata around it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hydroarena.data.text.cells import CellKind, kind
from hydroarena.data.text.metadata import Metadata
from hydroarena.data.text.written_dates import split_stamps
from hydroarena.data.vocabulary import name_key
from hydroarena.errors import InputError, unknown


class NoTableError(InputError):
    """Raised when a sheet or file holds no record, so that another sheet can be tried."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column of text, stored like a Categorical so that each distinct cell is parsed once."""

    name: str
    """The column's name. Empty if the file gives none."""
    codes: np.ndarray
    distinct: Sequence[str]
    unit: str = ""

    @classmethod
    def of(cls, name: str, cells: Sequence[str] | np.ndarray, unit: str = "") -> Self:
        codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
        return cls(name, codes, distinct.tolist(), unit)

    def take(self, rows: np.ndarray) -> Self:
        codes, kept = pd.factorize(self.codes[rows])
        return replace(self, codes=codes, distinct=[self.distinct[code] for code in kept.tolist()])

    def rewritten(self, cells: Sequence[str]) -> Self:
        """Return the column with each distinct cell replaced by its match in `cells`."""
        merged = self.of(self.name, cells)
        return replace(self, codes=merged.codes[self.codes], distinct=merged.distinct)

    @cached_property
    def day_and_time(self) -> "tuple[Column, Column] | None":
        """Split a long column of time stamps into days and times, which are quicker to parse."""
        halves = split_stamps(self.distinct) if len(self.distinct) > 1000 else None
        if halves is None:
            return None
        day, time = (Column(self.name, codes[self.codes], cells) for codes, cells in halves)
        return day.rewritten(day.distinct), time

    def cell(self, row: int) -> str:
        return self.distinct[self.codes[row]]

    def cells(self) -> np.ndarray:
        return np.asarray(self.distinct, dtype=object)[self.codes]

    def map(self, function: Callable[[str], Any], dtype: type) -> np.ndarray:
        return np.array([function(cell) for cell in self.distinct], dtype=dtype)[self.codes]

    def share(self, *kinds: CellKind) -> float:
        """Estimate from a sample the share of the non-blank cells that are of these kinds."""
        codes = self.codes[:: len(self.codes) // 40 + 1]
        found = [kind(self.distinct[code]) for code in codes]
        if all(k is CellKind.BLANK for k in found):
            found = [kind(cell) for cell in self.distinct[:40]]
        return sum(k in kinds for k in found) / max(1, len(found) - found.count(CellKind.BLANK))

    def filled_down(self) -> Self:
        """Return the column with each empty cell filled from above, as merged cells are meant."""
        if "" not in self.distinct:
            return self
        filled = self.map(bool, bool)
        return self.take(np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0)))


@dataclass(frozen=True, eq=False)
class TextTable:
    source: str
    columns: list[Column]
    lines: np.ndarray
    """Each row's line number in the file."""
    row_word: str = "row"
    separator: str | None = None
    metadata: Metadata = field(default_factory=Metadata)
    notes: list[str] = field(default_factory=list)
    """Notes on the guesses made so far. Each stage appends its own."""
    decided: dict[str, Any] = field(default_factory=dict)
    """The formats detected in this file, which a short newer file may not show.

    See `ReadOptions.following`.
    """

    def position(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def place(self, row: int) -> str:
        return f"{self.source}, {self.position(row)}"

    def named(self, name: str) -> Column:
        """Return the column that an option names, by its name or its number."""
        return self.columns[pick("column", name, [c.name for c in self.columns], self.source)]

    def without(self, used: Sequence[Column]) -> Self:
        return replace(self, columns=[column for column in self.columns if column not in used])

    def take(self, rows: np.ndarray) -> Self:
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])


def pick(what: str, wanted: str, names: list[str], source: str) -> int:
    """Return the position of the column or sheet that an option gives by name or by number."""
    keys = [name_key(name) for name in names]
    if name_key(wanted) in keys:
        return keys.index(name_key(wanted))
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    known = [name or str(number) for number, name in enumerate(names, 1)]
    raise InputError(f"{source}: {unknown(what, wanted, known)}")
