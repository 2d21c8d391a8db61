"""From a study's inputs to the weather that rainfall-runoff models run on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena.data.series.station import column_named
from hydroarena.errors import InputError
from hydroarena.sdk.basin import Basin
from hydroarena.weather.balance import IndexOptions
from hydroarena.weather.columns import MEANINGS, REFERENCE_ET, converted, named_like, usual_columns
from hydroarena.weather.discharge import flow_per_mm
from hydroarena.weather.oudin import oudin

FEWEST_YEARS = 5
_FIRST_FIT_YEARS = 1.6  # a year of warm-up, and over half a year to calibrate on
LEFT_OUT = "Rainfall-runoff models cannot run"
GAPS = "The weather is incomplete"
_QUANTITIES = ("precip", "pet", "tmean", "tmin", "tmax")
_TEMPERATURES = (-90.0, 50.0)  # no day's mean in degrees Celsius has come near these
_RAINFALLS = (0.15, 40.0)  # a basin's mean, in mm a day
_DEMANDS = (0.2, 12.0)  # its mean PET, likewise
_MOST_NEGATIVE = 0.05  # of the flows, as errors of measurement or of a reservoir's balance


@dataclass(frozen=True, eq=False)
class BasinRecord:
    """A river and its inputs, in days if it has them and otherwise in months."""

    flow: pd.Series
    inputs: pd.DataFrame
    """They go on after the flow as far as the known ones are needed."""
    known: Sequence[str]
    units: Mapping[str, str]
    monthly: bool
    validation_start: pd.Timestamp
    test_start: pd.Timestamp
    latitude: float | None
    area: float | None


def stated_columns(by_reader: Mapping[str, str], options: IndexOptions) -> dict[str, str]:
    """The columns that need no usual name, because a reader plugin or an option names them."""
    return {**by_reader, **{q: name for q in _QUANTITIES if (name := getattr(options, q))}}


def basin_of(record: BasinRecord, stated: Mapping[str, str]) -> tuple[Basin | None, list[str]]:
    """The basin, if the inputs hold precipitation and PET or temperature, and notes.

    Weather that cannot drive a model stops no study, as other models take inputs in any unit.
    """
    columns = _weather_columns(list(record.inputs), str(record.flow.name), stated)
    if not columns:
        unused = "--area is not used: it needs precipitation and PET or temperature in --inputs."
        return None, [unused] if record.area else []
    try:
        return _basin(record, columns)
    except InputError as error:
        return None, [f"{LEFT_OUT}: {error}"]


def unused_weather(
    columns: Sequence[str],
    target: str,
    inputs: Sequence[str],
    stated: Mapping[str, str],
    latitude: float | None,
) -> list[str]:
    """A note, if a station has weather for runoff models and the study does not use it."""
    found = _weather_columns([c for c in columns if c != target], target, stated)
    names = list(dict.fromkeys([*inputs, *found.values()]))
    if not found or _weather_columns(inputs, target, stated):
        return []
    place = "" if "pet" in found or latitude is not None else " --latitude DEGREES"
    listed = ",".join(names)
    listed = listed if listed.replace(",", "").isidentifier() else f'"{listed}"'
    return [
        "The record has weather that this study does not use. Rainfall-runoff models will "
        f"compete with --inputs {listed}{place}."
    ]


def _weather_columns(
    names: Sequence[str], target: str, stated: Mapping[str, str]
) -> dict[str, str]:
    """The column of each quantity. Nothing, unless they are enough and the target is no weather."""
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
    for quantity, name in columns.items():
        unit = record.units.get(name, "")
        series[quantity], said = converted(
            record.inputs[name], name, unit, quantity, record.monthly
        )
        notes += said
    known = {quantity for quantity, name in columns.items() if name in record.known}
    if "tmin" in series:
        series["tmean"] = (series.pop("tmin") + series.pop("tmax")) / 2
        known |= {"tmean"} if {"tmin", "tmax"} <= known else set()
    days = record.inputs.index.days_in_month.to_numpy() if record.monthly else 1
    _check_rain(series["precip"] / days, columns["precip"], record.test_start)
    if "tmean" in series:
        _check_temperature(series["tmean"], columns.get("tmean") or columns["tmax"])
    if "pet" in series:
        notes += _negative_pet(series["pet"], columns["pet"])
        series["pet"] = series["pet"].clip(lower=0)
        _check_depth(series["pet"] / days, "PET", columns["pet"], _DEMANDS, record.test_start)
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
    factor = None
    if record.area is not None:
        rain = (weather["precip"] / days).iloc[: len(past)][training].mean()
        name = str(record.flow.name)
        ratio = record.flow[training].mean() / rain
        factor, note = flow_per_mm(record.area, name, record.units.get(name, ""), ratio)
        notes.append(note)
    if gaps := int(past.isna().any(axis=1).sum()):
        notes.append(
            f"{GAPS} on {gaps:,} of {len(past):,} "
            f"{'months' if record.monthly else 'days'}. Rainfall-runoff models fill a gap with "
            "the mean of its calendar month."
        )
    given = weather[[q for q in weather if q in known]]
    coming = given.iloc[len(past) :].isna()  # all blank, except in the real forecast
    if coming.any(axis=None) and not coming.all(axis=None):
        dates = coming.index[coming.any(axis=1)]
        notes.append(
            f"{GAPS} on {len(dates):,} of the coming days, first on {dates[0]:%Y-%m-%d}. "
            "Rainfall-runoff models fill those with the mean of their calendar month."
        )
    return Basin(past, given, factor), notes


def _first(wrong: pd.Series, values: pd.Series) -> str:
    date = wrong.idxmax()
    return f"{values[date]:g} on {date:%Y-%m-%d}"


def _check_rain(rain: pd.Series, column: str, test_start: pd.Timestamp) -> None:
    """`rain` is in mm a day."""
    if (rain < 0).any():
        raise InputError(
            f'the precipitation in "{column}" is negative, first on '
            f"{(rain < 0).idxmax():%Y-%m-%d}. Correct it, or add its code to --missing."
        )
    _check_depth(rain, "precipitation", column, _RAINFALLS, test_start)


def _check_depth(
    rates: pd.Series, what: str, column: str, usual: tuple[float, float], test_start: pd.Timestamp
) -> None:
    mean = rates[rates.index < test_start].mean()
    if mean < usual[0] or mean > usual[1]:
        raise InputError(
            f'the {what} in "{column}" comes to {365.25 * mean:,.0f} mm a year. They need each '
            f'step\'s own depth in mm, or a unit in the name, like "{column} (in)" or '
            f'"{column} (mm/day)". If finer steps were averaged, add it to --sum-columns.'
        )


def _check_temperature(tmean: pd.Series, column: str) -> None:
    wrong = (tmean < _TEMPERATURES[0]) | (tmean > _TEMPERATURES[1])
    if not wrong.any():
        return
    remedy = "Correct it, or add its code to --missing."
    if 180 < tmean.quantile(0.05) < 330 and tmean.std() < 25:
        remedy = f'That looks like kelvin: convert it, or name the column "{column} (K)".'
    elif tmean.between(120, 500).mean() > 0.02:
        remedy = "That looks like tenths of a degree: divide it by 10."
    elif tmean.between(_TEMPERATURES[1], 120).mean() > 0.02:
        remedy = f'That looks like Fahrenheit: convert it, or name the column "{column} (F)".'
    raise InputError(
        f'the mean temperature from "{column}" is {_first(wrong, tmean)}, and they need degrees '
        f"Celsius. {remedy}"
    )


def _negative_pet(pet: pd.Series, column: str) -> list[str]:
    """A little dew is common in computed PET. A negative mean is another convention of signs."""
    if pet.mean() < 0:
        raise InputError(
            f'the PET in "{column}" is negative on average. Change its sign, or add its code for '
            "a missing value to --missing."
        )
    count = int((pet < 0).sum())
    return [f'Rainfall-runoff models take the {count:,} negative values of "{column}" as 0.'] * (
        count > 0
    )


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
