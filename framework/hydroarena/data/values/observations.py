"""One station's values and time stamps as read: in any order, with gaps and repeats."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.data.dates.timeline import DateParts, to_instants
from hydroarena.data.dates.zones import clock_and_offsets, in_local_time
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.cells import as_cell
from hydroarena.data.text.table import TextTable
from hydroarena.data.values.missing_codes import blank_codes
from hydroarena.sdk.reader import Reading
from hydroarena.units import Kind, Measure


@dataclass(frozen=True, eq=False)
class Observations:
    source: str
    station: str | None
    """The station's id, as the file gives it."""
    instants: np.ndarray
    values: dict[str, np.ndarray]
    """Each column's numbers: NaN where missing, and infinity where a cell is not a number."""
    position: Callable[[int], str]
    """A function that says where a row is in the file, such as "line 12"."""
    cell: Callable[[str, int], str]
    """A function that returns a column's cell in a row as it was written."""
    set_aside: frozenset[str] = frozenset()
    """Columns of flags, labels or text, which are read only on request."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The units that the file states beside the columns' names."""
    totals: tuple[str, ...] | None = None
    latitude: float | None = None
    notes: tuple[str, ...] = ()
    quantities: Mapping[str, str] = field(default_factory=dict)
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """Whether a column holds means, totals or extremes, where a reader plugin has said so."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Each column's unit and kind. `series.settling` fills in those that are absent."""
    decided: Mapping[str, Any] = field(default_factory=dict)
    """The formats detected while reading. `ReadOptions.following` applies them to a later file."""


def observe_reading(reading: Reading, source: str, options: ReadOptions) -> Observations:
    """Turn a plugin's `Reading` into observations, applying the time zone and missing codes."""
    frame = reading.frame
    values, columns, notes = {}, {}, list(reading.notes)
    stage = TextTable(source, [], np.empty(0), notes=notes)
    instants = _instants(frame.index, options, stage)
    for name in frame:
        numbers = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
        values[str(name)], guesses, columns[str(name)] = blank_codes(numbers, options, str(name))
        notes += guesses
    return Observations(
        source,
        None if reading.station is None else str(reading.station),
        instants,
        values,
        position=lambda row: f"record {row + 1}",
        cell=lambda name, row: as_cell(values[name][row]),
        units=dict(reading.units),
        totals=reading.totals,
        kinds=dict(reading.kinds),
        quantities={q: name for q, name in reading.quantities.items() if name in values},
        latitude=reading.latitude,
        decided={**stage.decided, "columns": columns},
        notes=tuple(dict.fromkeys(notes)),
    )


def _instants(index: pd.Index, options: ReadOptions, stage: TextTable) -> np.ndarray:
    if list(index.names) == ["year", "month", "day"]:
        year, month, day = (index.get_level_values(level).to_numpy(int) for level in range(3))
        instants = to_instants(DateParts(year, month, day, thirty_day_months=True))
        if np.isnat(instants).any():
            raise ValueError("some dates are not in a 360-day calendar")
        stage.decided["calendar"] = "360-day"
        return instants
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise TypeError("a Reading's frame needs a DatetimeIndex without NaT")
    instants, offsets = clock_and_offsets(index)
    return in_local_time(instants, offsets, options, stage) if len(instants) else instants


def join_sheets(pieces: list[Observations]) -> Observations:
    """Join one station's observations from sheets that each hold a year."""
    owners = [(piece, row) for piece in pieces for row in range(len(piece.instants))]
    values = pd.concat([pd.DataFrame(piece.values) for piece in pieces])
    listed = {name for piece in pieces for name in piece.values.keys() - piece.set_aside}

    def position(row: int) -> str:
        piece, own = owners[row]
        return f"{piece.source[piece.source.rindex('sheet ') :]}, {piece.position(own)}"

    notes = [note for piece in pieces for note in piece.notes if "(--first-year)" not in note]
    return replace(
        pieces[0],
        source=pieces[0].source.rpartition(", sheet ")[0],
        instants=np.concatenate([piece.instants for piece in pieces]),
        values={name: values[name].to_numpy() for name in values},
        position=position,
        cell=lambda name, row: owners[row][0].cell(name, owners[row][1]),
        set_aside=frozenset(set(values) - listed),
        notes=(f"{len(pieces)} sheets named after years joined (--sheet)", *dict.fromkeys(notes)),
    )
