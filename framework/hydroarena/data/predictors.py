"""Reads the files of --predictors, and puts their columns on each station's calendar."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, season_length_of, shift
from hydroarena.data.files import read_file
from hydroarena.data.load import files_in
from hydroarena.data.options import ReadOptions, reading_beside
from hydroarena.data.series.regular import at_step, own_step
from hydroarena.data.series.running_totals import is_named_running
from hydroarena.data.series.settling import stated_unit
from hydroarena.data.series.station import Station, column_named, split_names
from hydroarena.data.station_list import station_key
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError, joined
from hydroarena.sdk.reader import Reader
from hydroarena.units import Kind, Measure, without_unit

KIND_OPTIONS = ("sum_columns", "mean_columns", "last_columns")
# The other options for reading describe the record's own file.
_SHARED_OPTIONS = {"missing", "not_missing", "max_missing", "end"}
# Words in a file's name that say what it holds, and not where.
_CONTENTS = {"flow", "flows", "inflow", "discharge", "streamflow", "runoff", "q", "data"}
_CONTENTS |= {"snow", "swe", "snotel", "precip", "weather", "predictors", "daily", "monthly"}
_FEWEST_DATES = 2  # so few do not show their step
_MOST_NAMED = 3
SOLAR_HIJRI_MONTHS = "solar_hijri_months"


@dataclass(frozen=True)
class ColumnFormat:
    """How a predictor's column was read, which a short file of newer values may not show."""

    name: str
    """Whether the file's values are means, totals or states."""
    own: int | None
    """The steps a year of the file's values, or None for another step."""
    kind: Kind
    running: bool
    date_order: str | None
    decimal: str | None


@dataclass(frozen=True, eq=False)
class Predictors:
    """Predictor columns from other files, at one station's time step.

    They may outrun its record.
    """

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    measures: Mapping[str, Measure] = field(default_factory=dict)
    readings: Mapping[str, ColumnFormat] = field(default_factory=dict)

    def joined(self, newer: Self) -> Self:
        """Merge in newer values of the same columns. Where dates overlap, the newer values win."""
        table = newer.table.reindex(columns=self.table.columns).combine_first(self.table)
        return replace(self, table=table[self.table.columns])

    def packed(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Split the predictors into a JSON document and arrays."""
        if not self.measures:
            return {}, {}
        dates = self.table.index.to_numpy().astype("datetime64[D]")
        arrays = {"predictors.dates": dates, "predictors": self.table.to_numpy(float)}
        return {n: [asdict(self.measures[n]), asdict(self.readings[n])] for n in self.table}, arrays

    @classmethod
    def unpacked(cls, document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """Rebuild the predictors from what `packed` returned."""
        if not document:
            return cls()
        dates = pd.DatetimeIndex(arrays["predictors.dates"].astype("datetime64[us]"), name="date")
        measures = {name: Measure(**given) for name, (given, _) in document.items()}
        readings = {name: ColumnFormat(**given) for name, (_, given) in document.items()}
        return cls(pd.DataFrame(arrays["predictors"], dates, list(document)), measures, readings)


@dataclass(frozen=True)
class Calendar:
    """The time steps of a station's record, onto which its predictors are put."""

    first: pd.Timestamp
    season_length: int
    solar_hijri: bool

    @classmethod
    def of(cls, dates: pd.Index, decided: Mapping[str, Any]) -> Self:
        """Describe a record's calendar from its dates and the formats detected in its file."""
        length = season_length_of(dates)
        return cls(dates[0], length, length == 12 and bool(decided.get(SOLAR_HIJRI_MONTHS)))


@dataclass(frozen=True, eq=False)
class _Piece:
    """One station's columns in one file."""

    path: Path
    found: Observations
    alone: bool
    """True if the file holds no other station."""

    @property
    def stem(self) -> str:
        return Path(self.path.name.removesuffix(".gz")).stem


class PredictorFiles:
    """Reads the files of --predictors, and assigns their columns to the study's stations.

    A file goes to the station that it is named after, and an id in it to the station of that id.
    All else, such as a climate index, goes to every station. Newer files are read as the `earlier`
    ones were.
    """

    def __init__(
        self,
        sources: Sequence[str | Path],
        stations: Sequence[str],
        options: ReadOptions,
        readers: Mapping[str, type[Reader]],
        earlier: Sequence[ColumnFormat] = (),
    ) -> None:
        for option in ("date_order", "decimal"):
            decided = {getattr(reading, option) for reading in earlier} - {None}
            if len(decided) == 1 and not getattr(options, option):
                options = options.model_copy(update={option: decided.pop()})
        self._earlier = {_bare(reading.name): reading for reading in earlier}
        self._options = options
        self._shared = ReadOptions(**options.model_dump(include=_SHARED_OPTIONS))
        pieces = []
        with reading_beside(options, _SHARED_OPTIONS) as shared:
            for path, label in files_in(sources, shared, readers):
                found = read_file(path, label, shared, readers)
                pieces += [_Piece(path, one, len(found) == 1) for one in found]
        owners = [_owner(piece, stations) for piece in pieces]
        picked = len(stations) == 1 and all(Path(source).is_file() for source in sources)
        strangers = [] if picked else _of_other_stations(pieces, owners)
        self._owners = [(p, o) for p, o in zip(pieces, owners, strict=True) if p not in strangers]
        self._read: dict[tuple[_Piece, int], tuple[Station | None, int | None]] = {}
        self.notes: list[str] = []
        if names := [p.path.name if p.alone else str(p.found.station) for p in strangers]:
            self.notes.append(
                "Left out of the predictors, as they seem to belong to stations that are not in "
                f"this study: {some(names)}."
            )

    @property
    def columns(self) -> list[str]:
        """The names of all the columns, as their files give them."""
        return [name for piece, _ in self._owners for name in piece.found.values]

    def of(self, station: str, calendar: Calendar, taken: Sequence[str] = ()) -> Predictors:
        """Return a station's predictors.

        A name that is `taken` or repeated is prefixed with its file's.
        """
        found = [
            (piece, *column)
            for piece, owner in self._owners
            if owner in (None, station)
            for column in self._columns(piece, calendar, named=not piece.alone and owner is None)
        ]
        counts = Counter([*taken, *(name for _, name, *_ in found)])
        columns: dict[str, pd.Series] = {}
        measures, readings = {}, {}
        for piece, name, values, measure, reading in found:
            name = f"{piece.stem}: {name}" if counts[name] > 1 else name
            if name in columns:
                raise InputError(
                    f'{piece.path}: another file of this name has "{name}". Rename one.'
                )
            columns[name], measures[name], readings[name] = values, measure, reading
        return Predictors(pd.DataFrame(columns).sort_index(), measures, readings)

    def _columns(
        self, piece: _Piece, calendar: Calendar, named: bool
    ) -> Iterator[tuple[str, pd.Series, Measure, ColumnFormat]]:
        station, own = self._regular(piece, calendar.season_length)
        if station is None:
            return
        frame = _on_calendar(station, calendar)
        if calendar.solar_hijri and not piece.found.decided.get(SOLAR_HIJRI_MONTHS):
            frame.index = _shifted(frame.index, 1, calendar.season_length)
            self._note(
                f"{piece.found.source}: each Gregorian month is used one month later, as the "
                "record's Solar Hijri month ends ten days before it."
            )
        for name in station.columns:
            if name in station.faults:
                self._note(f"Left out of the predictors. {station.faults[name]}")
                continue
            measure, as_read = station.measure(name), station.as_read[name]
            decided = (piece.found.decided.get(key) for key in ("date_order", "decimal"))
            reading = ColumnFormat(name, own, as_read.kind, as_read.running, *decided)
            if station.season_length == own and is_named_running(name):
                measure = Measure(measure.unit, "last")
            label = f"{piece.found.station} {name}" if named else name
            yield label, frame[name], measure, reading

    def _regular(self, piece: _Piece, season_length: int) -> tuple[Station | None, int | None]:
        """Resample a file's columns to the record's step, unless theirs is longer.

        Also return theirs.
        """
        if (piece, season_length) not in self._read:
            names, (found, own) = list(piece.found.values), self._as_before(piece.found)
            options: dict[str, Any] = {
                key: [c for name in split_names(getattr(self._options, key), names)
                      for c in columns_matching(name, names)]
                for key in KIND_OPTIONS
            }  # fmt: skip
            if own is None or own > season_length:
                options |= self._options.model_dump(include={"first_month", "water_year"})
                options["resample"] = FREQUENCY_NAMES[season_length]
            station = at_step(found, piece.stem, own, self._shared.model_copy(update=options))
            self._read[piece, season_length] = station, own
            if station is not None:
                notes = [note for note in station.notes if "running total" not in note]
                span = f"{len(station.columns)} columns, {station.span(station.frame.index)}"
                self._note("; ".join([f"Predictors in {piece.found.source}: {span}", *notes]))
        return self._read[piece, season_length]

    def _as_before(self, found: Observations) -> tuple[Observations, int | None]:
        """Give newer columns the time step and kind of the study's columns of that name."""
        own = own_step(found, self._shared)
        known = {n: self._earlier[_bare(n)] for n in found.values if _bare(n) in self._earlier}
        steps = {reading.own for reading in known.values()}
        if len(steps) == 1 and len(np.unique(found.instants)) <= _FEWEST_DATES:
            own = steps.pop()
        measures = {
            name: Measure(stated_unit(found, name), reading.kind, reading.running)
            for name, reading in known.items()
            if reading.own == own
        }
        return replace(found, measures=measures), own

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def columns_matching(name: str, columns: Sequence[str]) -> list[str]:
    """Return the column of this name, or those that fit a pattern such as "swe*"."""
    if column := column_named(name, list(columns)):
        return [column]
    pattern = "*" if name == "all" else name.casefold().replace("[", "[[]")
    return [column for column in columns if fnmatchcase(column.casefold(), pattern)]


def some(names: Sequence[str]) -> str:
    """List the first few names, and count the others."""
    more = len(names) - _MOST_NAMED
    return joined([*names[:_MOST_NAMED], f"{more} more"] if more > 1 else names)


def _bare(name: str) -> str:
    return without_unit(name).strip().casefold()


def _words(name: str) -> list[str]:
    return [station_key(word) for word in re.findall(r"[^\W_]+", name)]


def _owner(piece: _Piece, stations: Sequence[str]) -> str | None:
    """Find the station that an id or file name points to: "boise_snow" to "boise_flow"."""
    if piece.found.station:
        for station in stations:
            if station_key(station) == station_key(piece.found.station):
                return station
    words = {station: set(_words(station)) - _CONTENTS for station in stations}
    common = set.intersection(*words.values()) if len(stations) > 1 else set()
    own = set(_words(piece.stem if piece.alone else str(piece.found.station)))
    fitting = {s: len(w) for s, w in words.items() if w and (w - common or w) <= own}
    return max(fitting, key=fitting.__getitem__, default=None)


def _of_other_stations(pieces: Sequence[_Piece], owners: Sequence[str | None]) -> list[_Piece]:
    """Find the unmatched files that are named like matched ones: those of other stations."""
    owned = [(piece, owner) for piece, owner in zip(pieces, owners, strict=True) if owner]

    def alike(piece: _Piece, other: _Piece, owner: str) -> bool:
        if not piece.alone:
            return piece.path == other.path
        rest = set(_words(other.stem)) - (set(_words(owner)) - _CONTENTS)
        return piece.path.parent == other.path.parent and rest <= set(_words(piece.stem)) and (
            bool(rest) or piece.found.values.keys() == other.found.values.keys()
        )  # fmt: skip

    unowned = (piece for piece, owner in zip(pieces, owners, strict=True) if not owner)
    return [piece for piece in unowned if any(alike(piece, *pair) for pair in owned)]


def _on_calendar(station: Station, calendar: Calendar) -> pd.DataFrame:
    """Put predictors on the record's calendar, giving each step the latest complete value."""
    frame, own, length = station.frame, station.season_length, calendar.season_length
    if own == length != 52:
        return frame.copy()
    ends = _shifted(frame.index, 1, own)
    stop = _shifted(ends[-1:], 1, own)[0]
    days = np.array([(date - calendar.first).days for date in (frame.index[0], stop)])
    first, last = (days * length / 365.25).astype(int)
    margin = 2 + (last - first + abs(first)) // 100
    start = pd.DatetimeIndex([calendar.first])
    dates = _shifted(start, np.arange(first - margin, last + margin), length)
    step_ends = _shifted(dates, 1, length)
    rows = ends.searchsorted(step_ends, "right") - 1
    kept = (rows >= 0) & (step_ends < stop)
    return frame.iloc[rows[kept]].set_axis(dates[kept])


def _shifted(dates: pd.Index, steps: np.ndarray | int, season_length: int) -> pd.DatetimeIndex:
    moved = shift(dates.to_numpy().astype("datetime64[us]"), steps, season_length)
    return pd.DatetimeIndex(moved, name="date")
