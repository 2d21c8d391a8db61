"""A station's observations at their own step, before they are trimmed or resampled.

A study stores them, and newer data is joined to them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, shift, step_days
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError
from hydroarena.units import Measure, UnitError

STORED = "the study's record"
SUB_DAILY, UNEVEN = "finer than a day", "at uneven steps"
_REVISED = 1e-6  # a smaller relative change is the rounding of a unit's conversion


@dataclass(frozen=True, eq=False)
class RawRecord:
    source: str
    """The file's name, for messages."""
    own: int | None
    """The steps a year of the record as read. None for hours, and other steps such as ten days."""
    columns: Mapping[str, pd.Series]
    """Each column's values in time order, with one entry a date. NaN is a blank cell."""
    measures: Mapping[str, Measure]
    end: pd.Timestamp
    """The date of the last row, with a value or without."""
    quantities: Mapping[str, str] = field(default_factory=dict)
    """The column that holds "precip", "tmax" and so on, where that has been settled."""
    station: str | None = None
    """The station's id, as the file gives it."""
    decided: Mapping[str, Any] = field(default_factory=dict)
    """What was detected about the file's date and number formats, for reading newer files."""

    @classmethod
    def of(cls, found: Observations, own: int | None, end: np.datetime64 | pd.Timestamp) -> Self:
        """Make a record from observations that are sorted, distinct, and have their units
        settled.
        """
        dates = pd.DatetimeIndex(found.instants.astype("datetime64[us]"))
        columns = {name: pd.Series(v, dates, copy=False) for name, v in found.values.items()}
        about = found.quantities, found.station, found.decided
        return cls(found.source, own, columns, found.measures, pd.Timestamp(end), *about)

    @property
    def step(self) -> str:
        """The time step in words, such as "daily"."""
        if self.own:
            return FREQUENCY_NAMES[self.own]
        dates = max(self.columns.values(), key=len).index
        return SUB_DAILY if len(dates) < 2 or dates.normalize().has_duplicates else UNEVEN

    def last_value(self, name: str) -> pd.Timestamp | None:
        """Return the date of a column's last value, or None if it has none."""
        return self.columns[name].last_valid_index() if name in self.columns else None

    def renamed(self, names: Mapping[str, str]) -> Self:
        """Keep and rename some columns. `names` maps each new name to the present one."""
        return replace(
            self,
            columns={new: self.columns[old] for new, old in names.items()},
            measures={new: self.measures.get(old, Measure()) for new, old in names.items()},
            quantities={
                q: new for q, held in self.quantities.items() for new in names if names[new] == held
            },
        )

    def only(self, names: Iterable[str]) -> Self:
        """Keep these columns, each from its first value to its last."""
        kept = self.renamed({name: name for name in names if name in self.columns})
        return replace(kept, columns={name: _trimmed(c) for name, c in kept.columns.items()})

    def after(self, other: Self) -> Self:
        """Keep each column's entries after the last value of the same column in `other`."""
        columns = dict(self.columns)
        for name, column in self.columns.items():
            if last := other.last_value(name):
                columns[name] = column[column.index >= step_end(last, other.own)]
        return replace(self, columns=columns)

    def in_units_of(self, other: Self, area: float | None = None) -> Self:
        """Convert each column to the unit that it has in `other`, and adopt that column's measure.

        Where either states no unit, the values stay as they are. `area` is the basin's, in km2.
        """
        columns, measures = dict(self.columns), dict(self.measures)
        for name in columns.keys() & other.measures.keys():
            measure, wanted = measures[name], other.measures[name]
            if measure.unit and wanted.unit:
                days = self._days(name)
                try:
                    columns[name] = measure.convert(columns[name], wanted.unit, days, area)
                except UnitError as error:
                    raise InputError(
                        f'{self.source}: the study has "{name}" in {wanted.unit}, and {error}. '
                        f"Correct the unit in the file, or convert the column to {wanted.unit}."
                    ) from None
            measures[name] = wanted
        return replace(self, columns=columns, measures=measures)

    def beyond(self, known: Self) -> Self:
        """Keep the entries that are new or differ from `known`, which has the same step."""
        columns = {}
        for name, new in self.columns.items():
            old = known.columns.get(name, new.iloc[:0]).reindex(new.index)
            columns[name] = new[~np.isclose(new, old, _REVISED, 0, equal_nan=True)]
        return replace(self, columns=columns)

    def joined(self, newer: Self) -> Self:
        """Merge in a newer record of the same step and units. Its entries win, even blank ones."""
        columns = dict(self.columns)
        for name, new in newer.columns.items():
            old = columns.get(name, new)
            parts = [part for part in (old[~old.index.isin(new.index)], new) if len(part)]
            columns[name] = pd.concat(parts).sort_index() if parts else new
        measures, end = {**newer.measures, **self.measures}, max(self.end, newer.end)
        return replace(self, source=newer.source, columns=columns, measures=measures, end=end)

    def observations(self) -> Observations:
        """Convert the record back to `Observations`, with every column's measure already set."""
        table = pd.concat(self.columns, axis=1, sort=True)
        table = table.reindex(table.index.union(pd.DatetimeIndex([self.end])))
        values = {name: table[name].to_numpy(float) for name in self.columns}
        return Observations(
            self.source,
            None,
            table.index.to_numpy().astype("datetime64[s]"),
            values,
            position=lambda row: f"the row of {table.index[row]}".removesuffix(" 00:00:00"),
            cell=lambda name, row: f"{values[name][row]:g}",
            quantities=self.quantities,
            measures=self.measures,
        )

    def packed(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Split the record into a JSON document and arrays."""
        document = {
            "own": self.own,
            "end": self.end.isoformat(),
            "measures": {name: asdict(self.measures[name]) for name in self.columns},
            "quantities": dict(self.quantities),
            "station": self.station,
            "decided": dict(self.decided),
        }
        arrays = {}
        for number, column in enumerate(self.columns.values()):
            seconds = column.index.to_numpy().astype("datetime64[s]").astype(np.int64)
            arrays[f"raw.{number}.gaps"] = np.diff(seconds, prepend=0)  # these compress well
            arrays[f"raw.{number}.values"] = column.to_numpy(float)
        return document, arrays

    @classmethod
    def unpacked(cls, document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """Rebuild the record from what `packed` returned."""
        columns = {}
        for number, name in enumerate(document["measures"]):
            moments = arrays[f"raw.{number}.gaps"].cumsum().astype("datetime64[s]")
            dates = pd.DatetimeIndex(moments.astype("datetime64[us]"))
            columns[name] = pd.Series(arrays[f"raw.{number}.values"], dates)
        measures = {name: Measure(**given) for name, given in document["measures"].items()}
        about = (document[key] for key in ("quantities", "station", "decided"))
        return cls(
            STORED, document["own"], columns, measures, pd.Timestamp(document["end"]), *about
        )

    def _days(self, name: str) -> np.ndarray | None:
        """Return the length in days of each value's step, or None if the dates do not show it."""
        dates = self.columns[name].index
        if self.own:
            return step_days(dates, self.own)
        gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
        if len(gaps) and np.mean(gaps == np.median(gaps)) > 0.9:
            return np.full(len(dates), np.median(gaps))
        return None


NO_RECORD = RawRecord(STORED, None, {}, {}, pd.Timestamp(0))


def step_end(date: pd.Timestamp, own: int | None) -> pd.Timestamp:
    """Return the first moment after this date's step. An irregular reading lasts one second."""
    if own is None:
        return date + pd.Timedelta(seconds=1)
    return pd.Timestamp(shift(np.array([date.to_datetime64()]), 1, own)[0])


def _trimmed(column: pd.Series) -> pd.Series:
    filled = np.flatnonzero(column.notna())
    return column.iloc[filled[0] : filled[-1] + 1] if len(filled) else column.iloc[:0]
