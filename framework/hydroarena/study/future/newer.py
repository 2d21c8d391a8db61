"""Reads newer data for a finished study, and finds the study's stations in it."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hydroarena.data.files import read_file, read_table
from hydroarena.data.load import files_in, pandas_table
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.raw import RawRecord
from hydroarena.data.station_list import station_key
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError, joined, unknown
from hydroarena.sdk.registry import Registry
from hydroarena.study.settings import Settings
from hydroarena.study.storage.folder import OWN_COPY
from hydroarena.study.storage.stored import StoredStudy, StoredTask

Data: TypeAlias = pd.Series | pd.DataFrame | str | Path | Sequence[str | Path]
Read: TypeAlias = Callable[[ReadOptions], list[Observations]]
_MOST_NAMED = 5


class NoStationError(InputError):
    """Raised when the newer data holds none of the study's stations."""


@dataclass(frozen=True, eq=False)
class NewerData:
    options: Settings
    """The study's options for reading, with any that the user has changed."""
    found: Mapping[str, Sequence[Observations]] = field(default_factory=dict)
    """The observations by the study's name for each station, in the order of the files."""
    notes: Sequence[str] = ()
    archived: Callable[[StoredTask], list[RawRecord]] | None = None
    """A function that returns the observations which earlier forecasts added to an archive."""

    @property
    def stations(self) -> list[str]:
        """The stations that the user asked for. Empty for all."""
        return self.options.station


def files_of(data: Data | None) -> list[str | Path]:
    """List the files and folders that are named, if the data is not a pandas object."""
    if data is None or isinstance(data, pd.Series | pd.DataFrame):
        return []
    return [data] if isinstance(data, str | Path) else list(data)


def reading_options(study: StoredStudy, given: Mapping[str, Any]) -> Settings:
    """Return the options that the study read its data with, changed by those `given`."""
    stored = study.settings.model_dump(exclude_unset=True)
    if study.settings.data == [OWN_COPY]:  # those options describe our copy, not the user's file
        stored |= {"station_column": None} | study.manifest.get("reading", {})
    # The study's last date would cut off the very values that are new.
    options = Settings.of({**stored, "end": None, "station": None, "stations": None, **given})
    names = {station_key(task["series"]): task["series"] for task in study.manifest["tasks"]}
    for name in options.station:
        if station_key(name) not in names:
            raise unknown("station in this study named", name, list(names.values())[:50])
    return options.model_copy(update={"station": [names[station_key(n)] for n in options.station]})


def read_newer(
    study: StoredStudy,
    data: Data | None,
    given: Mapping[str, Any],
    registry: Registry,
    archived: Callable[[StoredTask], list[RawRecord]] | None = None,
    any_name: bool = True,
) -> NewerData:
    """Read newer files or a pandas object, with the formats detected in the study's own data.

    With `any_name`, the files of a lone station need not be named after it.
    """
    options = reading_options(study, given)
    inputs = list(_inputs(data, options, registry))
    if not inputs:
        if given.keys() - {"station", *(["end"] if archived else [])}:
            raise InputError("Options for reading apply to a newer record. Name one with --data.")
        return NewerData(options, archived=archived)

    stations = _Stations(study, options, explicit="station_column" in given)
    pieces = [piece for names, read in inputs for piece in stations.in_file(names, read)]
    found: dict[str, list[Observations]] = {}
    strangers = []
    for piece in pieces:
        series = piece.series or (stations.only_one(piece, pieces) if any_name else None)
        if series is None:
            strangers.append(piece.label)
        elif series in stations.wanted:
            found.setdefault(series, []).append(piece.found)
    strangers = list(dict.fromkeys(strangers))
    if not found:
        raise NoStationError(
            f"The newer data has no station {_some(stations.wanted, 'or')}. Its own are "
            f"{_some([piece.label for piece in pieces])}. Name them as the study's were."
        )
    notes = []
    if strangers and not (study.settings.station or options.station):
        notes.append(f"Not in the study, and so left out of the newer data: {_some(strangers)}.")
    return NewerData(options, found, notes, archived)


@dataclass(frozen=True, eq=False)
class _Piece:
    """One station's observations in one file."""

    found: Observations
    series: str | None
    """The study's name for the station, if the file's name or its id shows which it is."""
    label: str
    alone: bool
    """True if the file holds no other station."""


class _Stations:
    """Matches the stations in newer files to those of the study."""

    def __init__(self, study: StoredStudy, options: Settings, explicit: bool) -> None:
        self._options, self._explicit = options, explicit
        self._decided: dict[str, Mapping[str, Any]] = {}
        ids: dict[str, list[str]] = {}
        for series, key in {t["series"]: t["key"] for t in study.manifest["tasks"]}.items():
            record = StoredTask(study, key).source.raw
            self._decided[series] = record.decided
            if record.station:
                ids.setdefault(station_key(record.station), []).append(series)
        self._named = {key: names[0] for key, names in ids.items() if len(names) == 1}
        self._named |= {station_key(series): series for series in self._decided}
        self.wanted = options.station or list(self._decided)

    def in_file(self, names: Sequence[str], read: Read) -> Iterator[_Piece]:
        """Read a file, each station with its own stored formats.

        `names` are the file's possible names.
        """

        @cache
        def read_as(decided: str) -> list[Observations]:
            return self._read(read, self._options.following(json.loads(decided)))

        def decided(series: str | None) -> str:
            return json.dumps(self._decided[series or self.wanted[0]])

        first = read_as(decided(self._match(names)))
        for one in first:
            ids = [f"{names[0]}-{one.station}", one.station] if one.station else []
            by_id = len(first) > 1 or self._options.station_column
            series = self._match(ids if by_id and ids else [*names, *ids])
            own = [other for other in read_as(decided(series)) if other.station == one.station]
            found = own[0] if series and own else one
            yield _Piece(found, series, one.station or names[0], len(first) == 1)

    def only_one(self, piece: _Piece, pieces: Sequence[_Piece]) -> str | None:
        """Assign an unmatched file to the only station, unless a matched file has its dates."""
        if len(self.wanted) > 1 or not piece.alone:
            return None
        for own in (other.found for other in pieces if other.series == self.wanted[0]):
            shared = (own.values.keys() - own.set_aside) & piece.found.values.keys()
            if shared and np.intersect1d(own.instants, piece.found.instants).size:
                return None
        return self.wanted[0]

    def _match(self, names: Sequence[str]) -> str | None:
        return next(filter(None, (self._named.get(station_key(name)) for name in names)), None)

    def _read(self, read: Read, options: ReadOptions) -> list[Observations]:
        try:
            return read(options)
        except InputError as refusal:
            if self._explicit or not options.station_column:
                raise
            try:  # the file of a single station need not name it
                (found,) = read(options.model_copy(update={"station_column": None}))
            except ValueError:
                raise refusal from None
            return [found]


def _inputs(
    data: Data | None, options: ReadOptions, registry: Registry
) -> Iterator[tuple[list[str], Read]]:
    """Yield each file's or pandas object's possible station names, and a function to read it."""
    if isinstance(data, pd.Series | pd.DataFrame):
        name, _ = pandas_table(data)
        yield [name], lambda options: read_table(pandas_table(data)[1], options)
    elif sources := files_of(data):
        for path, label in files_in(sources, options, registry.readers):
            stem = Path(path.name.removesuffix(".gz")).stem
            names = [stem, f"{path.resolve().parent.name}-{path.stem}", path.name]
            yield names, partial(read_file, path, label, readers=registry.readers)


def _some(names: Sequence[str], last: str = "and") -> str:
    quoted = [f'"{name}"' for name in dict.fromkeys(names)]
    more = [f"{len(quoted) - _MOST_NAMED:,} more"] if quoted[_MOST_NAMED:] else []
    return joined([*quoted[:_MOST_NAMED], *more], last)
