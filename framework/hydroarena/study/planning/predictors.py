"""Add a station's predictors to its inputs, delayed by the publication lag given in --delay."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from hydroarena.calendars import STEP_NAMES, date_text, shift
from hydroarena.data.predictors import (
    KIND_OPTIONS,
    Calendar,
    PredictorFiles,
    Predictors,
    columns_matching,
    some,
)
from hydroarena.data.series.station import Station, split_names
from hydroarena.errors import InputError, unknown
from hydroarena.notes import Note
from hydroarena.sdk.dated import Dated
from hydroarena.sdk.history import History, changed
from hydroarena.sdk.registry import Registry
from hydroarena.study.planning.detail import Detail
from hydroarena.study.settings import Settings


def predictors_by_station(
    stations: Sequence[Station], settings: Settings, registry: Registry
) -> tuple[dict[str, Predictors], list[str]]:
    """Read the study's predictors. Return each station's by its name, and notes."""
    found, notes = {station.name: Predictors() for station in stations}, []
    own = [name for station in stations for name in station.columns]
    if settings.predictors:
        files = PredictorFiles(settings.predictors, list(found), settings, registry.readers)
        for station in stations:
            calendar = Calendar.of(station.frame.index, station.raw.decided)
            found[station.name] = files.of(station.name, calendar, station.columns)
        notes, named = files.notes, [*own, *files.columns]
        if without := [name for name, predictors in found.items() if not predictors.measures]:
            notes.append(f"No file of --predictors is named after {some(without)}.")
        for option in KIND_OPTIONS:
            _require_columns(split_names(getattr(settings, option), named), named)
    added = [name for predictors in found.values() for name in predictors.measures]
    _require_columns(list(settings.delay), [*own, *added])
    asked = split_names(settings.inputs, own)
    inputs = [*added, *filter(None, (s.find(name) for s in stations for name in asked))]
    for name in settings.delay:
        if not columns_matching(name, inputs):
            raise InputError(f'--delay is for --inputs and --predictors, and "{name}" is neither.')
    return found, notes


def _require_columns(names: Sequence[str], columns: Sequence[str]) -> None:
    for name in names:
        if not columns_matching(name, columns):
            raise unknown("column", name, list(dict.fromkeys(columns))[:30])


def _delays(columns: Sequence[str], given: Mapping[str, int]) -> dict[str, int]:
    """Return the delay in steps of each of these columns that has one."""
    found = {c: steps for name, steps in given.items() for c in columns_matching(name, columns)}
    return {column: steps for column, steps in found.items() if steps}


def late_inputs(history: History, detail: Detail, settings: Settings) -> pd.DataFrame:
    """Return the inputs that are published late."""
    late = list(_delays(list(history.inputs), settings.delay))
    if both := [name for name in late if name in detail.known]:
        raise InputError(f'"{both[0]}" cannot be both --known in advance and late by --delay.')
    return history.inputs[late] if late else pd.DataFrame(index=history.target.index)


def without_late(history: History, detail: Detail, late: list[str]) -> tuple[History, Detail]:
    """Remove the delayed inputs from a history, so that no model sees their values too early."""
    if not late:
        return history, detail
    days = None if detail.days is None else detail.days.drop(columns=late)
    quantities = {q: name for q, name in detail.quantities.items() if name not in late}
    on_time = Dated.of(history.inputs.drop(columns=late))
    return changed(history, _inputs=on_time), replace(detail, days=days, quantities=quantities)


def usable(
    predictors: Predictors, history: History, train_end: int, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """Return the predictors that a model can learn from, and notes.

    A season is refitted every year, so it can take up a station that starts in the test period.
    """
    table, dates, notes = predictors.table, history.target.index, list[str]()
    if not predictors.measures:
        return table, notes
    seen = table.reindex(dates).notna()
    if not seen.any(axis=None):
        raise InputError("its predictors have no value on any date of its record. Check the files.")
    late = [] if settings.season else list(table.columns[~seen[:train_end].any()])
    if late:
        notes.append(f"Predictors with no value before the test period are left out: {some(late)}.")
    ended = seen.any() & ~seen[-2 * max(history.season_length, 2) :].any()
    if names := [name for name in table.columns[ended] if name not in late]:
        notes.append(
            f"Predictors that end over two years before the record does: {some(names)}. Later "
            "forecasts go without their values."
        )
    return table.drop(columns=late), notes


def with_columns(
    history: History, tables: Sequence[pd.DataFrame], delay: Mapping[str, int]
) -> History:
    """Add columns to the inputs by date, shifting a delayed value to the date it becomes known."""
    added = []
    for table in (table for table in tables if table.shape[1]):
        added.append(table.reindex(history.target.index))
        for name, steps in _delays(list(table), delay).items():
            earlier = pd.DatetimeIndex(shift(history.dates, -steps, history.season_length))
            added[-1][name] = table[name].reindex(earlier).to_numpy()
    if not added:
        return history
    return changed(history, _inputs=Dated.of(pd.concat([history.inputs, *added], axis=1)))


def lacking_now(history: History, predictors: Predictors) -> list[str]:
    """Warn of the predictors that have no value for the last step, though past years have."""
    length = history.season_length
    inputs = history.inputs[[name for name in predictors.measures if name in history.inputs]]
    usual = inputs.iloc[::-length].iloc[1:].notna().any()
    lacking = list(inputs.columns[usual & inputs.iloc[-1].isna()])
    if not lacking:
        return []
    text = (
        f"The {STEP_NAMES[length]} {date_text(inputs.index[-1], length)} has no value for "
        f"{len(lacking)} of {usual.sum()} predictors, so the forecast goes without {some(lacking)}."
        " Give any newer values with --predictors."
    )
    return [Note(text, "lacking-predictors", share=float(len(lacking) / usual.sum()))]
