"""A dated series or table held as arrays, because pandas is too slow to cut at every origin."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Dated:
    """Read-only values with a row for each date. `to_pandas` gives a copy that may be changed."""

    values: np.ndarray
    dates: np.ndarray
    label: Hashable | pd.Index
    """The name of a series, or the columns of a table."""
    _index: pd.Index
    """The original index, which may extend past `dates`. It keeps their name and frequency."""

    @classmethod
    def of(cls, table: pd.Series | pd.DataFrame) -> Dated:
        label = table.name if isinstance(table, pd.Series) else table.columns
        return cls(read_only(table.to_numpy()), table.index.to_numpy(), label, table.index)

    def __len__(self) -> int:
        return len(self.dates)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the dates after the last row out of copies and pickles."""
        index = self._index if len(self._index) == len(self) else self.index
        return _restored, (self.values.copy(order="K"), self.label, index)

    @property
    def index(self) -> pd.Index:
        return self._index[: len(self)]

    @property
    def columns(self) -> list[Any]:
        return list(self.label) if isinstance(self.label, pd.Index) else [self.label]

    def to_pandas(self) -> Any:
        values = self.values.copy(order="K")
        if values.ndim == 1:
            return pd.Series(values, self.index, name=self.label, copy=False)
        return pd.DataFrame(values, self.index, self.label, copy=False)

    def with_values(self, values: np.ndarray) -> Dated:
        return Dated(read_only(values), self.dates, self.label, self._index)

    def head(self, rows: int) -> Dated:
        if rows == len(self.dates):
            return self
        return Dated(self.values[:rows], self.dates[:rows], self.label, self._index)

    def before(self, end: np.datetime64) -> Dated:
        return self.head(int(self.dates.searchsorted(end)))

    def since(self, first: np.datetime64) -> Dated:
        row = int(self.dates.searchsorted(first))
        return Dated(self.values[row:], self.dates[row:], self.label, self._index[row:])

    def reindexed(self, dates: pd.Index) -> Dated:
        """Return the table on other dates, with NaN where it has no row."""
        return Dated.of(self.to_pandas().reindex(dates))


def _restored(values: np.ndarray, label: Hashable | pd.Index, index: pd.Index) -> Dated:
    return Dated(read_only(values), index.to_numpy(), label, index)


def read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
