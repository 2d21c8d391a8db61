"""A newer record for a finished study: reading it, and joining it to the study's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, PANDAS_FREQUENCIES, STEP_NAMES, season_length_of
from hydroarena.data.load import UNNAMED, from_pandas, load
from hydroarena.data.series.station import Station
from hydroarena.errors import InputError
from hydroarena.evaluation.contestant import models_of
from hydroarena.notes import coded
from hydroarena.sdk.registry import Registry
from hydroarena.study.future.tuned import TunedModel
from hydroarena.study.planning.detail import Detail, detail_of
from hydroarena.study.planning.screening import warnings_of
from hydroarena.study.planning.targets import Source, as_studied, raw_columns, with_stated
from hydroarena.study.settings import Settings
from hydroarena.study.storage.folder import OWN_COPY
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.units import Measure


def newer_stations(
    study: StoredStudy,
    data: Sequence[str] | str | Path | pd.Series | pd.DataFrame,
    options: dict[str, Any],
    registry: Registry,
) -> dict[str, Station]:
    """The newer stations under the study's names for them, read as the study's data was."""
    stored = study.settings.model_dump(exclude_unset=True)
    if study.settings.data == [OWN_COPY]:  # those options describe our copy, not the user's file
        stored |= {"station_column": None} | study.manifest.get("reading", {})
    # The study's last date would cut off the very values that are new.
    reading = {**stored, "end": None, "stations": None, **options}
    names = {task["series"] for task in study.manifest["tasks"]}

    def read(settings: Settings) -> list[Station]:
        if isinstance(data, pd.Series | pd.DataFrame):
            return from_pandas(data, settings)
        files = [str(data)] if isinstance(data, str | Path) else data
        return load(files, settings, registry.readers)

    try:
        stations = read(Settings.of(reading))
    except InputError as refusal:
        if len(names) > 1 or "station_column" in options or not reading.get("station_column"):
            raise
        try:  # the file of a single station need not name it
            unnamed = Settings.of(reading | {"station_column": None, "station": None})
            (station,) = read(unnamed)
        except ValueError:
            raise refusal from None
        return dict.fromkeys(names, station)
    if len(stations) == len(names) == 1:
        return dict.fromkeys(names, stations[0])
    return {station.name: station for station in stations}


def updated(tuned: TunedModel, station: Station) -> tuple[TunedModel, list[str]]:
    """The model on a newer record. The study's own values stand in before that record starts."""
    old = tuned.source
    station, notes = _in_steps_of(old, replace(station, latitude=old.latitude, area=old.area))
    station = as_studied(station, tuned.settings)
    changes: list[str] = []
    if old.detail.known and old.scale is None and not _has_a_step_of(old.target, station):
        source = _with_known_of(old, station)
    else:
        source, changes, remarks = _with_record_of(tuned, station)
        notes += remarks
    warnings = warnings_of(source, tuned.settings, old)
    if not coded(warnings, "other-units"):  # which says how they differ
        notes = changes + notes
    detail = replace(source.detail, measures=old.detail.measures)
    source = replace(source, measure=old.measure, detail=detail)
    if old.scale is not None:
        source = _with_calibration_of(old, source)
    return replace(tuned, source=source, warnings=tuple(warnings)), notes


def _in_steps_of(old: Source, station: Station) -> tuple[Station, list[str]]:
    """A single date has no step of its own: it is read as a month only for being a first."""
    frequency, dates = old.values.index.freq, station.frame.index
    if frequency == PANDAS_FREQUENCIES[station.season_length]:
        return station, []
    if len(dates) > 1 or station.days is not None or not frequency.is_on_offset(dates[0]):
        raise InputError(
            f"{station.source} is {FREQUENCY_NAMES[station.season_length]}, and the study's "
            "record is not. Give a file with the same time step, or use --resample."
        )
    length = season_length_of(old.values.index)
    station = replace(station, season_length=length, frame=station.frame.asfreq(frequency))
    return station, [f"{station.source} has one date, which is taken as a {STEP_NAMES[length]}."]


def _has_a_step_of(target: str, station: Station) -> bool:
    """Some days of a month are no step. A column that cannot be read is left to its own error."""
    name = station.find(target)
    days = station.days
    if name in station.faults and days is not None and name not in days.faults:
        return bool(station.frame[name].notna().any())
    return name is not None


def _with_record_of(tuned: TunedModel, station: Station) -> tuple[Source, list[str], list[str]]:
    """The joined source, a note if the two records differ, and other notes."""
    old = tuned.source
    frequency = old.values.index.freq
    if old.target == UNNAMED and len(station.columns) == 1:
        station = _unnamed(station)
    values, inputs, detail = raw_columns(station, old.target, tuned.settings)
    if list(values) != list(old.values) or inputs.shape[1] != old.inputs.shape[1]:
        raise InputError(f"{station.source} needs the study's columns: {', '.join(old.values)}.")
    if (values.index[0] - old.values.index[0]).days % 7 and station.season_length == 52:
        raise InputError(f"{station.source}: its weeks start on another day than the study's.")
    shared = old.values.index.intersection(values.index)
    before, after = old.values.loc[shared].to_numpy(), values.loc[shared].to_numpy()
    changed = int((np.isfinite(before) & ~np.isclose(before, after, 1e-6, 0)).any(axis=1).sum())
    changes, notes = [], []
    if changed:
        used = "" if old.scale is None else f" from {old.test_start:%Y-%m}, after the calibration"
        changes.append(
            f"{station.source} differs from the study's record on {changed} of the {len(shared)} "
            f"dates that they share. Its values are used{used}: check that it is the same station."
        )
    if old.scale is not None and values.index[0] < old.values.index[0]:
        notes.append(
            f"{station.source} is used from {old.values.index[0]:%Y-%m}, so that the index keeps "
            "the study's calibration."
        )

    def joined(stored: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        earlier = stored[stored.index < new.index[0]]
        return pd.concat([earlier, new.set_axis(stored.columns, axis=1)]).asfreq(frequency)

    source = replace(old, values=joined(old.values, values), inputs=joined(old.inputs, inputs))
    names = dict(zip(inputs, old.inputs, strict=True))
    source = replace(source, detail=_joined_detail(old.detail, detail, names))
    if old.detail.days is not None and detail.days is None:
        lack = f"{station.source} has no daily values, and the study's record has"
        if any(model.needs for model in models_of(tuned.contestants)):
            raise InputError(f"{lack}. Give the days, or name another model with --model.")
        notes.append(f"{lack}. Models that use the last days go without them.")
    return with_stated(source, station), changes, notes


def _unnamed(station: Station) -> Station:
    frame = station.column(station.columns[0]).to_frame(UNNAMED)
    return replace(station, frame=frame, days=station.days and _unnamed(station.days))


def _joined_detail(old: Detail, new: Detail, names: dict[str, str]) -> Detail:
    """The newer detail under the study's `names`. The study's days stand in before its own."""
    ahead = new.ahead.set_axis(old.known, axis=1)
    joined = replace(old, ahead=ahead, measures=_renamed(new.measures, names))
    if old.days is None or new.days is None:
        return joined
    given = new.days.set_axis(old.days.columns, axis=1)
    given = given.loc[given.first_valid_index() :]  # it may start within a month
    days = pd.concat([old.days[old.days.index < given.index[0]], given]).asfreq("D")
    return replace(joined, days=days)


def _with_known_of(old: Source, station: Station) -> Source:
    """A file without the target gives only the known inputs that follow the study's record."""
    known, days = old.detail.known, old.detail.days
    names = {str(station.column(name).name): name for name in known}
    new = detail_of(station, old.values.index, list(names), list(names), days=True)
    start = max(station.frame.index[0], old.values.index[-1] + old.values.index.freq)

    def joined(stored: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([stored[stored.index < start], given.rename(columns=names).loc[start:]])

    if days is not None:
        if new.days is None:
            raise InputError(f"{station.source} has no daily values, and the study's record has.")
        days = joined(days, new.days)
    ahead, measures = joined(old.detail.ahead, new.ahead), _renamed(new.measures, names)
    return replace(old, detail=replace(old.detail, days=days, ahead=ahead, measures=measures))


def _renamed(measures: Mapping[str, Measure], names: dict[str, str]) -> dict[str, Measure]:
    return {names[name]: measure for name, measure in measures.items() if name in names}


def _with_calibration_of(old: Source, new: Source) -> Source:
    """An index keeps the study's calibration: its years, and their values as the study had them."""
    last = new.values.index[-1]
    if last < old.values.index[0] + pd.DateOffset(months=old.scale):
        raise InputError(f"The newer data ends in {last:%Y-%m}, before the study's index starts.")

    def joined(stored: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
        parts = [stored[stored.index < old.test_start], given[given.index >= old.test_start]]
        return pd.concat(parts).asfreq(stored.index.freq)

    values, inputs = joined(old.values, new.values), joined(old.inputs, new.inputs)
    return replace(new, values=values, inputs=inputs, last_date=last)
