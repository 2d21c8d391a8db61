"""Joins newer observations to a stored record. Only then is the whole trimmed and resampled."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.raw import SUB_DAILY, RawRecord, step_end
from hydroarena.data.series.regular import at_step
from hydroarena.data.series.station import Station
from hydroarena.errors import InputError


@dataclass(frozen=True, eq=False)
class Joined:
    """A stored record, together with the newer observations that have been added to it."""

    layers: dict[int | None, RawRecord]
    """One record for each time step that occurs, such as daily. The stored record's comes first."""
    pieces: tuple[RawRecord, ...] = ()
    area: float | None = None
    """The basin's area in km2, which converts newer flow between a depth and a volume."""

    @classmethod
    def of(cls, record: RawRecord, area: float | None = None) -> "Joined":
        return cls({record.own: record}, area=area)

    def add(self, piece: RawRecord) -> "Joined":
        """Add newer observations under the record's column names. They replace earlier values."""
        layer = self.layers.get(piece.own)
        if layer is not None:
            piece = piece.in_units_of(layer, self.area)
        merged = piece if layer is None else layer.joined(piece.beyond(layer))
        return Joined(self.layers | {piece.own: merged}, (*self.pieces, piece), self.area)

    def add_file(self, piece: RawRecord) -> "Joined":
        """Add a newer file's data. Irregular readings replace all older ones within their span.

        A corrected logger file may have other time stamps, and would otherwise count twice.
        """
        if piece.own or None not in self.layers:
            return self.add(piece)
        columns = dict(piece.columns)
        for name, old in self.layers[None].columns.items():
            if len(new := columns.get(name, ())):
                columns[name] = new.reindex(
                    new.index.union(old[new.index[0] : new.index[-1]].index)
                )
        return self.add(replace(piece, columns=columns))

    def beyond(self, earlier: "Joined") -> list[RawRecord]:
        """Return the entries new or revised since `earlier`, as one record per time step."""
        added, changes = self.pieces[len(earlier.pieces) :], []
        for own in dict.fromkeys(piece.own for piece in added):
            layer, before = self.layers[own], earlier.layers.get(own)
            end = max(piece.end for piece in added if piece.own == own)
            changes.append(replace(layer.beyond(before) if before else layer, end=end))
        return changes

    def revised_by(self, changes: RawRecord) -> pd.Index:
        """Return the dates on which `changes` replace a value of the same step."""
        dates, layer = pd.DatetimeIndex([]), self.layers.get(changes.own)
        for name, old in layer.columns.items() if layer else ():
            if name in changes.columns:
                dates = dates.union(old.dropna().index.intersection(changes.columns[name].index))
        return dates

    def ending_with_the_pieces(self, targets: Collection[str]) -> "Joined":
        """Cut the record where the newer data ends, if its `targets` end before the stored."""
        stops = {name: _stop(self.pieces, name) for name in targets}
        layers = list(self.layers.values())
        if not any(stop and stop < (_stop(layers, name) or stop) for name, stop in stops.items()):
            return self
        end = max(step_end(piece.end, piece.own) for piece in self.pieces)
        cut = {}
        for own, layer in self.layers.items():
            columns = {n: c[c.index < (stops.get(n) or end)] for n, c in layer.columns.items()}
            cut[own] = replace(layer, columns=columns)
        return replace(self, layers=cut)

    def station(self, name: str, season_length: int, options: ReadOptions) -> Station:
        """Resample the joined record to a station with `season_length` steps a year."""
        first, *others = (self._ended(layer) for layer in self.layers.values())
        if not others:
            return _station(first, name, season_length, options)
        steps = {layer.step for layer in (first, *others)}
        common = 365 if steps == {SUB_DAILY, FREQUENCY_NAMES[365]} else season_length
        whole = _gathered(first, name, common, options)
        for layer in others:
            gathered = _gathered(layer, name, common, options)
            whole = whole.joined(gathered.in_units_of(whole, self.area))
        station = _station(whole, name, season_length, options)
        days = station.days or _station(first, name, season_length, options).days
        return replace(station, days=days)

    def _ended(self, layer: RawRecord) -> RawRecord:
        """End a record at its last value, or at the newer data's last row even if that is blank."""
        ends = [piece.end for piece in self.pieces if piece.own == layer.own]
        lasts = filter(None, map(layer.last_value, layer.columns))
        return replace(layer, end=max([*ends, *lasts], default=layer.end)) if self.pieces else layer


def _station(record: RawRecord, name: str, season_length: int, options: ReadOptions) -> Station:
    options = options.model_copy(update={"resample": FREQUENCY_NAMES[season_length], "start": None})
    if (station := at_step(record.observations(), name, record.own, options)) is None:
        raise InputError(f"{record.source}: there are no values before --end.")
    return station


def _gathered(record: RawRecord, name: str, season_length: int, options: ReadOptions) -> RawRecord:
    """Resample a record. A period that it does not cover gets no entry, and so replaces nothing."""
    if record.own == season_length:
        return record
    columns = {column: values.iloc[:0] for column, values in record.columns.items()}
    if not any(map(record.last_value, record.columns)):
        return replace(record, own=season_length, columns=columns, measures={})
    station = _station(record, name, season_length, options)
    frame = station.frame
    columns = {column: frame[column].dropna() for column in columns}
    end = max([frame.index[0], *(values.index[-1] for values in columns.values() if len(values))])
    return replace(record, own=season_length, columns=columns, measures=station.measures, end=end)


def _stop(records: Sequence[RawRecord], name: str) -> pd.Timestamp | None:
    """Return the moment at which a column's last value ends, over all these records."""
    stops = [step_end(last, record.own) for record in records if (last := record.last_value(name))]
    return max(stops, default=None)
