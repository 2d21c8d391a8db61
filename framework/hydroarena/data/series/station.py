"""A station: the columns of one place on one regular calendar."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, STEP_NAMES
from hydroarena.data.series.raw import NO_RECORD, RawRecord
from hydroarena.data.vocabulary import bare_key, name_key
from hydroarena.errors import InputError, unknown
from hydroarena.units import Measure, without_unit


@dataclass(frozen=True, eq=False)
class Station:
    name: str
    source: str
    """The file's name, for messages."""
    season_length: int
    frame: pd.DataFrame
    """All columns, with NaN for those that have faults. Read values through `column`."""
    latitude: float | None = None
    notes: tuple[str, ...] = ()
    """Each guess made while reading, with the option that overrides it."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Each column's unit, and whether its values are means, totals or states."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """For each column that could not be read, the message that `column` raises."""
    set_aside: frozenset[str] = frozenset()
    """Flags, labels and empty columns. They are not listed, but can be asked for by name."""
    rows_end: pd.Timestamp | None = None
    """The date of the last row within --start and --end, even if that row is blank."""
    quantities: Mapping[str, str] = field(default_factory=dict)
    """The column that holds "precip", "tmax" and so on, where a reader plugin has said so."""
    days: "Station | None" = None
    """The same station in days, if its months or weeks were gathered from days or finer steps."""
    as_read: Mapping[str, Measure] = field(default_factory=dict)
    """The units and kinds of the file's own values, before any resampling."""
    area: float | None = None
    """The basin's area in km2, from --stations."""
    raw: RawRecord = NO_RECORD
    """The observations as the file gives them, to which newer ones can be joined."""

    @property
    def units(self) -> dict[str, str]:
        """The units of the columns that have one."""
        return {name: measure.unit for name, measure in self.measures.items() if measure.unit}

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame.columns if name not in self.set_aside]

    def find(self, name: str) -> str | None:
        """Return the column that a user's name refers to, as the file spells it, or None."""
        return column_named(name, self.columns)

    def column(self, name: str) -> pd.Series:
        """Return a column's values, with NaN for gaps.

        Raise InputError if it is unknown or faulty.
        """
        found = (
            name if name in self.frame else self.find(name) or column_named(name, list(self.frame))
        )
        if found is None:
            raise InputError(f"{self.source}: {unknown('column', name, self.columns)}")
        if found in self.faults:
            raise InputError(self.faults[found])
        return self.frame[found].copy()

    def measure(self, name: str) -> Measure:
        """Return the unit and kind of the column that this name refers to."""
        return self.measures.get(str(self.column(name).name), Measure())

    def summary(self) -> str:
        """Summarise the record's frequency, span, gaps and reading notes in one line."""
        usable = [name for name in self.columns if name not in self.faults]
        gaps = self.frame[usable].isna().to_numpy()
        missing = f"{gaps.sum():,} of {gaps.size:,} values missing" if gaps.any() else "no gaps"
        missing += ", then blank rows" if self.blank_end() else ""
        return "; ".join([f"{self.name}: {self.span(self.frame.index)}, {missing}", *self.notes])

    def blank_end(self) -> str | None:
        """Return a note if blank rows follow the last value, and otherwise None."""
        if self.rows_end is None or self.rows_end <= self.frame.index[-1]:
            return None
        last = self.frame[self.columns].last_valid_index() or self.frame.index[-1]
        values, rows = self.date_text(last), self.date_text(self.rows_end)
        return f"the values end in {values}, and the rows in {rows}"

    def date_text(self, date: pd.Timestamp) -> str:
        """Write a date as a year, a month or a day, according to the record's time step."""
        unit = {1: "Y", 12: "M"}.get(self.season_length, "D")
        return str(date.to_datetime64().astype(f"datetime64[{unit}]"))

    def span(self, dates: pd.Index) -> str:
        first, last = self.date_text(dates[0]), self.date_text(dates[-1])
        steps = f"{len(dates):,} {STEP_NAMES[self.season_length]}{'s' * (len(dates) > 1)}"
        return f"{FREQUENCY_NAMES[self.season_length]}, {first} to {last} ({steps})"


def column_named(name: str, columns: list[str]) -> str | None:
    """Find a column by name, ignoring case and spacing, and its unit if that leaves one match."""
    if name in columns:
        return name
    same = [column for column in columns if name_key(column) == name_key(name)]
    if same:
        return same[0]
    # USGS puts a number that differs from site to site before the parameter's code.
    coded = [c for c in columns if c == _uncounted(name) or _uncounted(c) == name]
    if len(coded) == 1:
        return coded[0]
    if name.strip().endswith((")", "]")):
        return None
    bracketed = [c for c in columns if c.endswith((")", "]")) and bare_key(c) == bare_key(name)]
    stems = bracketed or [c for c in columns if name_key(without_unit(c)) == name_key(name)]
    return stems[0] if len(stems) == 1 else None


def split_names(given: Sequence[str], columns: list[str]) -> list[str]:
    """Split a flag's value into column names at commas, unless a column's name holds the comma."""
    parts, names = [part for text in given for part in text.split(",")], []
    while parts:
        joined = (",".join(parts[:count]) for count in range(min(len(parts), 5), 1, -1))
        name = next((text for text in joined if column_named(text, columns)), parts[0])
        parts = parts[name.count(",") + 1 :]
        names.append(name.strip())
    return [name for name in names if name]


def _uncounted(name: str) -> str:
    return re.sub(r"^\d+_(?=\d{5})", "", name)
