"""Joins newer values of a study's predictors to those that it stored."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hydroarena.calendars import season_length_of, step_days
from hydroarena.data.predictors import Calendar, PredictorFiles, Predictors, some
from hydroarena.data.series.raw import RawRecord
from hydroarena.diagnostics.screening.columns import newer_value_warnings
from hydroarena.errors import InputError
from hydroarena.notes import Note, coded
from hydroarena.study.planning.targets import Source
from hydroarena.units import UnitError, same_unit, without_unit

ARCHIVED = "predictor: "
"""The prefix that marks a predictor's name among an archive's observations."""


def is_predictor(piece: RawRecord) -> bool:
    return any(name.startswith(ARCHIVED) for name in piece.columns)


def unknown_to(source: Source, piece: RawRecord) -> RawRecord:
    """Keep a predictor's archived values only on the dates for which the study has none."""
    known = source.predictors.table.add_prefix(ARCHIVED)
    columns = {
        name: values[known[name].reindex(values.index).isna()] if name in known else values
        for name, values in piece.columns.items()
    }
    return replace(piece, columns=columns)


def with_newer_predictors(
    source: Source, files: PredictorFiles | None, archived: Sequence[RawRecord]
) -> tuple[Source, list[RawRecord], list[str]]:
    """Return the source with its predictors up to date, the values that were new, and notes.

    The notes with the code "other-units" are warnings.
    """
    known, received, notes = source.predictors, [], []
    if not known.measures:
        return source, [], []
    for piece in archived:
        columns = {name.removeprefix(ARCHIVED): c for name, c in piece.columns.items()}
        known = known.joined(Predictors(pd.DataFrame(columns)))
    if files is not None:
        calendar = Calendar.of(source.values.index, source.raw.decided)
        given, remarks = _as_studied(files.of(source.series, calendar), known, calendar)
        notes = [*files.notes, *remarks, *_on_sizes(given, known, calendar)]
        new = given.mask(given == known.table.reindex_like(given)).dropna(how="all")
        if len(new):
            names = {f"{ARCHIVED}{name}": name for name in new if new[name].notna().any()}
            columns = {mark: new[name].dropna() for mark, name in names.items()}
            measures = {mark: known.measures[name] for mark, name in names.items()}
            own = season_length_of(source.values.index)
            received.append(RawRecord("--predictors", own, columns, measures, new.index[-1]))
        known = known.joined(Predictors(given))
    return replace(source, predictors=known), received, notes


def _on_sizes(given: pd.DataFrame, known: Predictors, calendar: Calendar) -> list[Note]:
    """Warn of the newer predictors whose values look to be in other units than the study's."""
    whole, warnings = known.joined(Predictors(given)).table, []
    for name in given:
        if (last := known.table[name].last_valid_index()) is not None:
            old = known.table[name].loc[:last]
            warnings += newer_value_warnings(old, whole[name], calendar.season_length)
    return coded(warnings, "other-units")


def _as_studied(
    given: Predictors, known: Predictors, calendar: Calendar
) -> tuple[pd.DataFrame, list[str]]:
    """Rename and convert newer predictors to match the study's. Also return notes."""
    columns, strangers, converted = {}, [], []
    notes: list[str] = []
    for name, measure in given.measures.items():
        if (own := _namesake(name, list(known.measures))) is None:
            strangers.append(name)
            continue
        values, unit = given.table[name], known.measures[own].unit
        if measure.parsed and not unit:
            text = (
                f'The newer predictors give "{own}" in {measure.unit}, and the study has it '
                "without a unit. If those are other units, the forecast is wrong: convert it."
            )
            notes.append(Note(text, "other-units", column=own))
        elif measure.unit and unit and not same_unit(measure.unit, unit):
            converted.append(f'"{own}" from {measure.unit}')
            try:
                values = measure.convert(
                    values, unit, step_days(values.index, calendar.season_length)
                )
            except UnitError as error:
                raise InputError(
                    f'The study has the predictor "{own}" in {unit}, and {error}.'
                ) from None
        columns[own] = values
    if strangers and not columns:
        raise InputError(
            f"--predictors has {some(strangers)}, and none of the study's: "
            f"{some(list(known.measures))}. Name the columns as the study's files did."
        )
    if converted:
        notes.append(f"Newer predictors were converted to the study's units: {some(converted)}.")
    if strangers:
        notes.append(f"Not among the study's predictors, and so left out: {some(strangers)}.")
    return pd.DataFrame(columns, index=given.table.index), notes


def _namesake(name: str, known: list[str]) -> str | None:
    """Find the study's predictor of this name, or the only one that differs in unit or file."""

    def bare(text: str) -> str:
        return without_unit(text.rpartition(": ")[2]).strip().casefold()

    if name in known:
        return name
    alike = [own for own in known if bare(own) == bare(name)]
    if len(alike) > 1:
        raise InputError(
            f'The study has several predictors like "{name}": {some(alike)}. Give their files '
            "together, under the same names as before."
        )
    return next(iter(alike), None)
