"""Reads newer observations the way a stored record was read: same columns, step and measures.

A short file cannot show whether its rain is a running total, or what its step is. The record can.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hydroarena.calendars import STEP_NAMES
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.faults import one_value_a_date
from hydroarena.data.series.raw import RawRecord
from hydroarena.data.series.regular import in_window, own_step, snapped
from hydroarena.data.series.running_totals import is_named_running
from hydroarena.data.series.settling import settled, stated_unit
from hydroarena.data.series.station import column_named
from hydroarena.data.series.usual_names import usual_columns
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError
from hydroarena.notes import Note
from hydroarena.units import Measure, same_unit, without_unit

UNNAMED = "value"
"""The column name given to a Series that has none."""
_TWO_YEARS = np.timedelta64(730, "D")


def following(
    record: RawRecord, found: Observations, options: ReadOptions
) -> tuple[RawRecord | None, list[str]]:
    """Return the record's columns in a newer file, under the record's names, and notes.

    Returns None if the file has no row between the options' start and end.
    """
    own, notes = _step_of(found, record, options)
    dates = snapped(found.instants, own) if own else found.instants
    rows = np.flatnonzero(in_window(dates, options))
    if not len(rows):
        return None, []
    rows = rows[np.argsort(dates[rows], kind="stable")]
    listed = [name for name in found.values if name not in found.set_aside]
    names = namesakes(record, list(found.values), found.quantities, listed)
    if not names:
        raise InputError(
            f"{found.source} has none of the study's columns ({', '.join(record.columns)}). "
            f"Its own are: {', '.join(listed)}."
        )
    filled = rows[np.any([~np.isnan(found.values[name][rows]) for name in listed], axis=0)]
    # The blank months that complete the last row of a wide table are no further rows.
    wide = len(filled) and found.position(filled[-1]) == found.position(rows[-1])
    end = dates[filled[-1] if wide else rows[-1]]
    dates, values, faults = one_value_a_date(found, rows, dates[rows], own)
    for name in names.values():
        if name in faults:
            raise InputError(faults[name])

    newer = settled(
        replace(found, instants=dates, values=values, set_aside=frozenset()), own, options
    )
    piece = RawRecord.of(newer, own, end).renamed(names).only(names)
    measures = {}
    for name, theirs in names.items():
        unit, old = stated_unit(found, theirs), record.measures[name]
        guessed = replace(piece.measures[name], unit=unit)
        if own != record.own:
            # PET rises from winter to summer too: only a name or some years show a running total.
            shown = is_named_running(theirs) or dates[-1] - dates[0] > _TWO_YEARS
            gathered = record.own in (1, 12, 52)
            running = (guessed.running and shown) or (old.running and (guessed.running or gathered))
            measures[name] = replace(guessed, running=bool(running))
        elif unit and old.unit and guessed.is_rate != old.is_rate:
            measures[name] = replace(guessed, running=old.running)
        else:
            measures[name] = replace(old, unit=unit or old.unit)
        notes += _notes_on_unit(name, old, unit)
    if own == record.own == 52:
        _check_weekday(record, piece, dates[0])
    return replace(piece, measures=measures), [*found.notes, *notes]


def namesakes(
    record: RawRecord,
    columns: list[str],
    quantities: Mapping[str, str],
    listed: Sequence[str] = (),
) -> dict[str, str]:
    """Find each of the record's columns among newer ones, whatever unit their names state.

    Those that are `listed` may also stand in under another usual name, such as rain for precip.
    """
    names = {}
    for name in record.columns:
        found = column_named(name, columns) or column_named(without_unit(name).strip(), columns)
        for quantity in (q for q, held in record.quantities.items() if held == name):
            usual = usual_columns(listed, quantity)
            found = found or quantities.get(quantity) or (usual[0] if len(usual) == 1 else None)
        lone = len(record.columns) == len(listed) == 1
        if lone and (UNNAMED in (name, listed[0]) or "flow" in record.quantities):
            found = found or listed[0]
        if found:
            names[name] = found
    return names


def _step_of(
    found: Observations, record: RawRecord, options: ReadOptions
) -> tuple[int | None, list[str]]:
    """Return the newer file's time step, and notes.

    With too few dates, assume the record's step.
    """
    moments = np.unique(found.instants)
    if len(moments) == 1 and not options.frequency:
        step = STEP_NAMES.get(record.own or 0)
        return record.own, [f"its one date is taken as a {step} (--frequency)"] if step else []
    own = own_step(found, options)
    if record.own and not options.frequency:
        # A revised month beside the newest one may lie about a year from it.
        months = moments.astype("datetime64[M]").astype(np.int64) % 12
        scattered = own is None or (own == 1 and len(np.unique(months)) > 1)
        if scattered and len(np.unique(snapped(moments, record.own))) == len(moments):
            return record.own, []
    return own, []


def _notes_on_unit(name: str, old: Measure, unit: str) -> list[str]:
    if not unit or same_unit(unit, old.unit):
        return []
    if old.unit:
        return [f'"{name}" converted from {unit} to {old.unit}']
    # Weather without a unit is taken to be in mm or degrees Celsius.
    if any(same_unit(Measure(unit).summed("day"), usual) for usual in ("mm", "°C")):
        return []
    text = (
        f'The newer data gives "{name}" in {unit}, and the study has it without a unit. If those '
        "are other units, the forecast is wrong: convert it, or run the study with --units."
    )
    return [Note(text, "other-units", column=name)]


def _check_weekday(record: RawRecord, piece: RawRecord, first: np.datetime64) -> None:
    if (first.astype("datetime64[D]") - np.datetime64(record.end, "D")).astype(int) % 7:
        raise InputError(f"{piece.source}: its weeks start on another day than the study's.")
