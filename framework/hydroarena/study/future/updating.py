"""Brings a task's record up to date with newer observations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, STEP_NAMES, date_text, season_length_of
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.following import following
from hydroarena.data.series.joining import Joined
from hydroarena.data.series.periods import Periods
from hydroarena.data.series.raw import RawRecord
from hydroarena.data.series.station import Station
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError, joined
from hydroarena.evaluation.contestant import models_of
from hydroarena.notes import coded
from hydroarena.study.future.tuned import TunedModel
from hydroarena.study.planning.screening import warnings_of
from hydroarena.study.planning.targets import Source, continued
from hydroarena.study.settings import Settings


@dataclass(frozen=True, eq=False)
class Update:
    tuned: TunedModel
    """The model, on the joined record and with that record's warnings."""
    notes: list[str]
    received: list[RawRecord]
    """The observations that were new or revised."""


def updated(
    tuned: TunedModel,
    options: ReadOptions,
    given: Sequence[Observations],
    archived: Sequence[RawRecord] = (),
) -> Update:
    """Join `archived` observations, and then newly `given` ones, to a model's record.

    Given data that ends before the record does sets the forecast back to that date.
    """
    studied, settings = tuned.source, tuned.settings
    before = _with_archived(studied, archived)
    pieces, on_reading = _pieces(studied, given, options)
    # Only the coming values of known inputs may come without the study's other columns.
    if any(piece.columns.keys() - set(studied.detail.known) for piece in pieces):
        _require(studied.raw.columns, pieces)
    after = before
    for piece in pieces:
        after = after.add_file(piece)
    received = after.beyond(before)
    if targets := [n for n in _target_columns(studied) if any(p.last_value(n) for p in pieces)]:
        after = after.ending_with_the_pieces(targets)
    source, station = _source(studied, after, settings, options)

    # Screening compares with what was known before, so that it sees the newest values alone.
    known = _source(studied, before, settings, options)[0] if archived and pieces else studied
    on_units = coded(on_reading, "other-units")
    screened = warnings_of(source, settings, known)
    seen = {note.facts["column"] for note in coded(screened, "other-units")}
    warnings = [*screened, *(note for note in on_units if note.facts["column"] not in seen)]

    notes = [] if seen else _revisions(studied, before, received)
    notes += _remarks(studied, on_reading) + _estimated(source, known, station, after, options)
    notes += _on_the_ends(studied, source) + _on_lacking_days(tuned, source, station)
    source = _with_calibration_of(studied, source)
    return Update(replace(tuned, source=source, warnings=tuple(warnings)), notes, received)


def observed_source(
    studied: Source,
    settings: Settings,
    options: ReadOptions,
    given: Sequence[Observations],
    archived: Sequence[RawRecord],
) -> tuple[Source, list[str]]:
    """Extend a record with all later observations, for verification. Inputs are not required."""
    whole = before = _with_archived(studied, archived)
    pieces, on_reading = _pieces(studied, given, options)
    _require(_target_columns(studied), pieces)
    for piece in pieces:
        whole = whole.add_file(piece)
    source, station = _source(studied, whole, settings, options)
    warnings = coded([*on_reading, *warnings_of(source, settings, studied)], "other-units")
    notes = [f"Warning: {studied.series}: {warning}" for warning in warnings]
    notes += _remarks(studied, on_reading) + _revisions(studied, before, whole.beyond(before))
    notes += _estimated(source, studied, station, whole, options)
    return _with_calibration_of(studied, source), notes


def _remarks(studied: Source, on_reading: Sequence[str]) -> list[str]:
    """Join the guesses that were made in reading newer data into one note. Warnings stay apart."""
    on_units = coded(on_reading, "other-units")
    remarks = dict.fromkeys(note for note in on_reading if note not in on_units)
    return [f"{studied.series}, newer data: {'; '.join(remarks)}."] if remarks else []


def _with_archived(studied: Source, archived: Sequence[RawRecord]) -> Joined:
    whole = Joined.of(studied.raw, studied.area)
    for piece in archived:
        # An archive may also serve a study of longer steps.
        if piece.own is None or piece.own >= season_length_of(studied.values.index):
            whole = whole.add(piece)
    return whole


def _pieces(
    studied: Source, given: Sequence[Observations], options: ReadOptions
) -> tuple[list[RawRecord], list[str]]:
    read = [following(studied.raw, found, options) for found in given]
    pieces, length = [piece for piece, _ in read if piece], season_length_of(studied.values.index)
    step = FREQUENCY_NAMES[length]
    for piece in pieces:
        mismatch = f"{piece.source} is {piece.step}, and the study is {step}. Give {step} values"
        if piece.own and piece.own < length:
            raise InputError(f"{mismatch}.")
        if piece.own not in (length, studied.raw.own) and not options.resample:
            raise InputError(f"{mismatch}, or add --resample {step}.")
    return pieces, [note for _, notes in read for note in notes]


def _target_columns(source: Source) -> list[str]:
    if source.scale is None:
        return list(source.raw.columns)[:1]
    return [source.raw.quantities[quantity] for quantity in source.values]


def _require(columns: Iterable[str], pieces: Sequence[RawRecord]) -> None:
    given = {name for piece in pieces for name in piece.columns}
    if pieces and (lacking := [f'"{name}"' for name in columns if name not in given]):
        raise InputError(
            f"{pieces[-1].source}: there is no column {joined(lacking, 'or')}, which the study "
            "uses. Add it, with blank cells if it has no newer values."
        )


def _source(
    studied: Source, whole: Joined, settings: Settings, options: ReadOptions
) -> tuple[Source, Station]:
    station = whole.station(studied.series, season_length_of(studied.values.index), options)
    return continued(studied, station, settings), station


def _revisions(studied: Source, before: Joined, received: Sequence[RawRecord]) -> list[str]:
    notes = []
    for piece in received:
        dates = before.revised_by(piece)
        if len(dates):
            first = date_text(dates[0], piece.own or 365)
            when = f"for {first}" if len(dates) == 1 else f"on {len(dates):,} dates from {first}"
            used = (
                f" from {studied.test_start:%Y-%m}, after the calibration" if studied.scale else ""
            )
            notes.append(
                f"{piece.source} differs from the record of {studied.series} {when}. Its values "
                f"are used{used}: check that it is the same station."
            )
    return notes


def _on_the_ends(studied: Source, source: Source) -> list[str]:
    """Return notes if the joined record starts or ends at a date that the user may not expect."""
    old, new = studied.values.index, source.values.index
    length, notes = season_length_of(old), []
    if studied.scale is not None and new[0] < old[0]:
        notes.append(
            f"{studied.series}: the newer data is used from {old[0]:%Y-%m}, so that the index "
            "keeps the study's calibration."
        )
    if new[-1] < old[-1]:
        notes.append(
            f"{studied.series}: the newer data ends in {date_text(new[-1], length)}, before the "
            "study's record does. The forecast starts there."
        )
    elif new[-1] == old[-1] and not studied.detail.known:
        notes.append(
            f"{studied.series}: the newer data adds no whole {STEP_NAMES[length]} after "
            f"{date_text(old[-1], length)}, so the forecast starts there."
        )
    return notes


def _estimated(
    source: Source, known: Source, station: Station, whole: Joined, options: ReadOptions
) -> list[str]:
    """Return a note for each column whose newest values were estimated from incomplete periods."""
    record, length = source.raw, station.season_length
    own = 365 if station.days else record.own
    if own is None or own == length or own == 52:
        return []
    periods, notes = Periods.of(length, options), []
    for name, column in record.columns.items():
        values = (station.days.frame[name] if station.days else column).dropna()
        starts, counts = np.unique(periods.starts(values.index.to_numpy()), return_counts=True)
        needed = 12 if own == 12 else (periods.ends(starts) - starts).astype(int)
        dates = pd.DatetimeIndex(periods.dates(starts))
        short = (counts < needed) & (dates > known.values.index[-1])
        short &= (dates <= source.values.index[-1]) & station.frame[name].reindex(dates).notna()
        if (given := whole.layers.get(length)) and name in given.columns:
            short &= given.columns[name].reindex(dates).isna()  # the others were given whole
        if short.any() and not record.measures[name].running:
            at, step = np.flatnonzero(short)[-1], STEP_NAMES[length]
            more = f", as are {short.sum() - 1} earlier ones" if short.sum() > 1 else ""
            notes.append(
                f'{source.series}: "{name}" has values for only {counts[at]} {STEP_NAMES[own]}s of '
                f"{date_text(dates[at], length)}. That {step} is estimated from them{more} "
                "(--max-missing)."
            )
    return notes


def _on_lacking_days(tuned: TunedModel, source: Source, station: Station) -> list[str]:
    """Note that newer data lacks daily values, or refuse it if a runoff model needs them."""
    days = station.days
    if tuned.source.detail.days is None or (
        days and days.frame.index[-1] >= source.values.index[-1]
    ):
        return []
    lack = f"{station.source} has no daily values, and the study's record has"
    if any(model.needs for model in models_of(tuned.contestants)):
        raise InputError(f"{lack}. Give the days, or name another model with --model.")
    return [f"{lack}. Models that use the last days go without them."]


def _with_calibration_of(old: Source, new: Source) -> Source:
    """Keep an index's calibration, by restoring the study's values before its test period."""
    if old.scale is None:
        return new
    last = new.values.index[-1]
    if last < old.values.index[0] + pd.DateOffset(months=old.scale):
        raise InputError(f"The newer data ends in {last:%Y-%m}, before the study's index starts.")

    def spliced(stored: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
        parts = [stored[stored.index < old.test_start], given[given.index >= old.test_start]]
        return pd.concat(parts).asfreq(stored.index.freq)

    values, inputs = spliced(old.values, new.values), spliced(old.inputs, new.inputs)
    return replace(new, values=values, inputs=inputs, last_date=last)
