"""Turn a study's input columns into the weather that drives rainfall-runoff models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena.data.series.station import column_named
from hydroarena.data.series.usual_names import REFERENCE_ET, named_like, usual_columns
from hydroarena.errors import InputError
from hydroarena.notes import Note
from hydroarena.sdk.basin import Basin
from hydroarena.units import Measure
from hydroarena.weather.balance import IndexOptions
from hydroarena.weather.columns import MEANINGS, converted
from hydroarena.weather.discharge import flow_per_mm
from hydroarena.weather.oudin import oudin
from hydroarena.weather.plausibility import (
    check_pet_sign,
    check_rain_sign,
    check_temperature,
    depth_doubt,
)

FEWEST_YEARS = 5
_FIRST_FIT_YEARS = 1.6  # a year of warm-up, and over half a year to calibrate on
_QUANTITIES = ("precip", "pet", "tmean", "tmin", "tmax")
_MOST_NEGATIVE = 0.05  # of the flows, as errors of measurement or of a reservoir's balance


@dataclass(frozen=True, eq=False)
class BasinRecord:
    """A river's flow and inputs: daily if the record has days, and otherwise monthly."""

    flow: pd.Series
    inputs: pd.DataFrame
    """The input columns. They extend past the flow as far as known inputs are needed."""
    known: Sequence[str]
    measures: Mapping[str, Measure]
    monthly: bool
    validation_start: pd.Timestamp
    test_start: pd.Timestamp
    latitude: float | None
    area: float | None


def stated_columns(by_reader: Mapping[str, str], options: IndexOptions) -> dict[str, str]:
    """Map each weather quantity to the column that an option or a reader plugin names for it."""
    return {**by_reader, **{q: name for q in _QUANTITIES if (name := getattr(options, q))}}


def basin_of(record: BasinRecord, stated: Mapping[str, str]) -> tuple[Basin | None, list[str]]:
    """Build the basin's weather and notes, if the inputs hold rain and PET or temperature.

    Unusable weather gives a note and not an error, because other models take inputs in any unit.
    """
    columns = weather_columns(list(record.inputs), str(record.flow.name), stated)
    if not columns:
        unused = (
            "--area serves only to convert units here. Rainfall-runoff models also need "
            "precipitation and PET or temperature in --inputs."
        )
        return None, [unused] if record.area else []
    try:
        return _basin(record, columns)
    except InputError as error:
        return None, [Note(f"Rainfall-runoff models cannot run: {error}", "no-runoff-models")]


def unused_weather(
    columns: Sequence[str],
    target: str,
    inputs: Sequence[str],
    stated: Mapping[str, str],
    latitude: float | None,
) -> list[str]:
    """Return a note if the station has weather for runoff models and the study does not use it."""
    found = weather_columns([c for c in columns if c != target], target, stated)
    names = list(dict.fromkeys([*inputs, *found.values()]))
    if not found or weather_columns(inputs, target, stated):
        return []
    place = "" if "pet" in found or latitude is not None else " --latitude DEGREES"
    listed = ",".join(names)
    listed = listed if listed.replace(",", "").isidentifier() else f'"{listed}"'
    return [
        "The record has weather that this study does not use. Rainfall-runoff models will "
        f"compete with --inputs {listed}{place}."
    ]


def weather_columns(names: Sequence[str], target: str, stated: Mapping[str, str]) -> dict[str, str]:
    """Find the columns of precipitation, PET and temperature.

    Return an empty dict if they cannot drive a runoff model, or if the target is itself weather.
    """
    weather = MEANINGS.keys() - {"flow"}
    usual = any(usual_columns([target], q) for q in weather) or named_like([target], REFERENCE_ET)
    if usual or any(stated.get(q) == target for q in weather):
        return {}
    given = {q: column_named(name, list(names)) for q, name in stated.items()}
    found, free = {}, [name for name in names if name not in given.values()]
    for quantity in _QUANTITIES:
        like = named_like(free, REFERENCE_ET) if quantity == "pet" else []
        if name := given.get(quantity) or next(iter(usual_columns(free, quantity) + like), None):
            found[quantity] = name
    if "tmean" in found or not {"tmin", "tmax"} <= found.keys():
        found = {q: name for q, name in found.items() if q not in ("tmin", "tmax")}
    return found if "precip" in found and len(found) > 1 else {}


def _basin(record: BasinRecord, columns: dict[str, str]) -> tuple[Basin, list[str]]:
    notes, series = [], {}
    days = record.inputs.index.days_in_month.to_numpy() if record.monthly else 1
    for quantity, name in columns.items():
        measure = record.measures.get(name, Measure())
        series[quantity], said = converted(record.inputs[name], measure, quantity, days)
        notes += said
    known = {quantity for quantity, name in columns.items() if name in record.known}
    if "tmin" in series:
        series["tmean"] = (series.pop("tmin") + series.pop("tmax")) / 2
        known |= {"tmean"} if {"tmin", "tmax"} <= known else set()
    check_rain_sign(series["precip"], columns["precip"])
    _check_depth(series["precip"] / days, "precipitation", columns["precip"], record.test_start)
    if "tmean" in series:
        check_temperature(series["tmean"], columns.get("tmean") or columns["tmax"])
    if "pet" in series:
        notes += _negative_pet(series["pet"], columns["pet"])
        series["pet"] = series["pet"].clip(lower=0)
        _check_depth(series["pet"] / days, "PET", columns["pet"], record.test_start)
    elif record.latitude is None:
        raise InputError(
            "they need PET. Add --latitude in degrees (south negative) to have it computed from "
            "the temperature, or add a column of PET to --inputs."
        )
    else:
        series["pet"] = oudin(series["tmean"], record.latitude, record.monthly)
        known |= {"pet"} if "tmean" in known else set()
        notes.append(f"PET is by Oudin's formula at latitude {record.latitude:g}.")

    weather = pd.DataFrame({q: series[q] for q in ("precip", "pet", "tmean") if q in series})
    past = weather.iloc[: len(record.flow)]
    training = (past.index < record.test_start) & record.flow.notna().to_numpy()
    training &= past[["precip", "pet"]].notna().all(axis=1).to_numpy()
    _check_flow(record, training)
    factor, measure = None, _of_flow(record)
    if record.area is not None:
        rain = (weather["precip"] / days).iloc[: len(past)][training].mean()
        flow = record.flow[training]
        lengths = flow.index.days_in_month.to_numpy() if record.monthly else 1
        factor, note = flow_per_mm(record.area, flow, measure, lengths, rain)
        notes.append(note)
    if gaps := int(past.isna().any(axis=1).sum()):
        text = (
            f"The weather is incomplete on {gaps:,} of {len(past):,} "
            f"{'months' if record.monthly else 'days'}. Rainfall-runoff models fill a gap with "
            "the mean of its calendar month."
        )
        notes.append(Note(text, "weather-gaps"))
    given = weather[[q for q in weather if q in known]]
    coming = given.iloc[len(past) :].isna()  # all blank, except in the real forecast
    if coming.any(axis=None) and not coming.all(axis=None):
        dates = coming.index[coming.any(axis=1)]
        text = (
            f"The weather is incomplete on {len(dates):,} of the coming days, first on "
            f"{dates[0]:%Y-%m-%d}. Rainfall-runoff models fill those with the mean of their "
            "calendar month."
        )
        notes.append(Note(text, "weather-gaps"))
    return Basin(past, given, factor, record.monthly and measure.kind == "total"), notes


def _of_flow(record: BasinRecord) -> Measure:
    """Return the flow's unit and kind.

    In a monthly record, "kaf/month" counts as a total in kaf.
    """
    measure = record.measures.get(str(record.flow.name), Measure())
    if record.monthly and measure.parsed and measure.parsed.per == "month":
        return Measure(measure.summed("month"), "total")
    return measure


def _check_depth(rates: pd.Series, what: str, column: str, test_start: pd.Timestamp) -> None:
    if doubt := depth_doubt(rates[rates.index < test_start], what, column):
        raise InputError(doubt)


def _negative_pet(pet: pd.Series, column: str) -> list[str]:
    check_pet_sign(pet, column)
    count = int((pet < 0).sum())
    if not count:
        return []
    return [f'Rainfall-runoff models take the {count:,} negative values of "{column}" as 0.']


def _check_flow(record: BasinRecord, training: np.ndarray) -> None:
    year, dates = 12 if record.monthly else 365, record.flow.index[training]
    years = len(dates) / year
    if years < FEWEST_YEARS:
        raise InputError(
            f"the training period has {np.floor(10 * years) / 10:g} years with both flow and "
            f"weather, and they need {FEWEST_YEARS}. Use a longer record or a smaller --test."
        )
    if np.sum(dates < record.validation_start) < _FIRST_FIT_YEARS * year:
        raise InputError(
            "the first validation fold has too little weather before it to calibrate on. "
            f"Add --start {dates[0]:%Y-%m-%d}, or a date after the longest gap."
        )
    if (record.flow[training] < 0).mean() > _MOST_NEGATIVE:
        raise InputError(f'"{record.flow.name}" is often negative, so it is no river\'s flow.')
