"""Compute a drought index from a station's weather, for a study and for `hydroarena index`."""

from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from hydroarena import drought
from hydroarena.calendars import FREQUENCY_NAMES
from hydroarena.data.options import Text
from hydroarena.data.series.station import Station
from hydroarena.data.series.usual_names import REFERENCE_ET, named_like, usual_columns
from hydroarena.drought.indices import IndexSeries, calibrate, refuse_negative
from hydroarena.drought.months import Date, Months
from hydroarena.errors import InputError
from hydroarena.notes import Note
from hydroarena.weather.columns import MEANINGS, in_index_units
from hydroarena.weather.plausibility import check_pet_sign

_METHOD_NAMES = {
    "thornthwaite": "Thornthwaite",
    "hargreaves": "Hargreaves",
    "penman-monteith": "FAO-56 Penman-Monteith",
}


def _scales(value: Any) -> Any:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [value] if isinstance(value, Integral) else value


def _keyword(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


_Keyword = BeforeValidator(_keyword)


class IndexOptions(BaseModel):
    """The options of a drought index. Each field's name is also its TOML key, keyword and flag."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    index: Annotated[Literal["spei", "spi", "ssi"] | None, _Keyword] = None
    scales: Annotated[
        list[Annotated[int, Field(ge=1)]],
        Field(min_length=1),
        BeforeValidator(_scales),
        AfterValidator(lambda scales: list(dict.fromkeys(scales))),
    ] = [1, 3, 6, 12]
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    elevation: Annotated[float, Field(ge=-500, le=9000)] | None = None
    pet_method: Annotated[
        Literal["thornthwaite", "hargreaves", "penman-monteith"] | None, _Keyword
    ] = None
    precip: str | None = None
    tmean: str | None = None
    tmin: str | None = None
    tmax: str | None = None
    pet: str | None = None
    balance: str | None = None
    wind: str | None = None
    humidity: str | None = None
    radiation: str | None = None
    sunshine: str | None = None
    flow: str | None = None
    calibration_start: Text | None = None
    calibration_end: Text | None = None


@dataclass(frozen=True, eq=False)
class WaterBalance:
    """The monthly values that an index sums."""

    values: pd.Series
    """Precipitation minus PET; for SPI, precipitation; for SSI, flow."""
    pet: pd.Series | None
    notes: tuple[str, ...]


def weather_of(station: Station, options: IndexOptions) -> pd.DataFrame:
    """Return the weather columns that the index needs, from the first complete month to the last.

    They are named like the options, and are in mm and degrees Celsius. `attrs["notes"]` says how
    they were chosen and converted, and `water_balance` passes that on.
    """
    if station.season_length != 12:
        remedy = "Add --resample monthly." if station.season_length > 12 else "Use a monthly one."
        raise InputError(
            f"{station.source}: a drought index needs monthly values, and this record is "
            f"{FREQUENCY_NAMES[station.season_length]}. {remedy}"
        )
    try:
        names = index_columns(station, options)
        _check_site(names, station, options)
        read = {q: in_index_units(station, name, q) for q, name in names.items()}
    except InputError as error:
        raise InputError(f"{station.source}: {error}") from None

    weather = pd.DataFrame({quantity: values for quantity, (values, _) in read.items()})
    complete = weather.dropna().index
    if complete.empty:
        raise InputError(
            f"{station.source}: no month has a value in {' and '.join(names.values())}. "
            "Check the columns, and any --start or --end."
        )
    notes = [note for _, conversion in read.values() for note in conversion]
    notes += [f'The {MEANINGS[q]} is column "{names[q]}".' for q in names if names[q] != q]
    unused = named_like(station.columns, REFERENCE_ET)
    if unused and _needs_method(names) and not options.pet_method:
        notes.append(f'Column "{unused[0]}" is not used. To take it as PET, add --pet {unused[0]}.')
    weather = weather.loc[complete[0] : complete[-1]]
    if gaps := len(weather) - len(complete):
        what = "flow" if "flow" in names else "weather"
        notes.append(
            f"The {what} is incomplete in {gaps} of {len(weather)} months. "
            "The index is missing wherever its window holds one of them."
        )
    weather.attrs["notes"] = tuple(notes)
    return weather


def index_columns(station: Station, options: IndexOptions) -> dict[str, str]:
    """Map each quantity that the index needs to its column, such as {"precip": "Rain (in)"}."""
    return {q: _column_for(q, station, options) for q in _quantities(station, options)}


def water_balance(
    weather: pd.DataFrame,
    options: IndexOptions,
    latitude: float | None,
    calibration_end: Date | None,
) -> WaterBalance:
    """Compute the monthly values that the index sums, from the table that `weather_of` returned.

    `latitude` is the station's own. A latitude in the options overrides it.
    """
    notes = list(weather.attrs.get("notes", ()))
    weather = weather.copy()
    weather.attrs = {}
    if options.index == "ssi":
        return WaterBalance(weather["flow"], None, tuple(notes))
    if "balance" in weather:
        text = "The water balance is taken from the record, so no PET is computed."
        method = "The water balance was taken from the record, so no PET was computed."
        notes.append(Note(text, "water-balance", method=method))
        return WaterBalance(weather["balance"], None, tuple(notes))
    precip = weather["precip"]
    months = Months.of(precip, "precipitation")
    refuse_negative(months, months.take(precip, "precipitation"), "precipitation")
    if options.index == "spi":
        return WaterBalance(precip, None, tuple(notes))
    if "pet" in weather:
        check_pet_sign(weather["pet"], options.pet or "pet")
        pet, origin, site = weather["pet"], "taken from the record", ""
    else:
        latitude = _latitude(options, latitude)
        pet = _computed_pet(weather, options, latitude, calibration_end)
        origin, site = (
            f"computed by the {_method_name(options)} method",
            f" at latitude {latitude:g}",
        )
        if "tmean" not in weather and options.pet_method in (None, "thornthwaite"):
            site += ", from the mean of the minimum and maximum temperatures"
    text = f"PET is {origin.removeprefix('computed ')}{site}."
    method = f"Potential evapotranspiration was {origin}"
    notes.append(Note(text, "water-balance", method=f"{method}{site}.", at_any_site=f"{method}."))
    return WaterBalance((precip - pet).rename("balance"), pet, tuple(notes))


def index_series(
    balance: WaterBalance, name: str, scale: int, end: Date | None, start: Date | None = None
) -> IndexSeries:
    """Compute the index on the balance's dates, calibrated on the months from `start` to `end`."""
    return calibrate(name, balance.values, scale, end, start)


def _quantities(station: Station, options: IndexOptions) -> list[str]:
    """List the quantities to compute the index from.

    The user's options override detected columns.
    """
    if options.index == "spi":
        return ["precip"]
    if options.index == "ssi":
        return ["flow"]
    sources = [key for key in ("balance", "pet", "pet_method") if getattr(options, key)]
    if len(sources) > 1:
        flags = " and ".join(f"--{key.replace('_', '-')}" for key in sources)
        raise InputError(f"{flags} each say where PET comes from. Give only one.")

    def present(quantity: str) -> bool:
        return bool(getattr(options, quantity) or _candidates(station, quantity))

    computed = options.pet_method or options.tmean or options.tmin or options.tmax
    if options.balance or (present("balance") and not (computed or options.pet or options.precip)):
        return ["balance"]
    if options.pet or (present("pet") and not computed):
        return ["precip", "pet"]
    if options.pet_method == "penman-monteith":
        sunshine = options.sunshine or (present("sunshine") and not present("radiation"))
        sun = "sunshine" if sunshine and not options.radiation else "radiation"
        return ["precip", "tmin", "tmax", "wind", "humidity", sun]
    extremes = options.tmin or options.tmax or not present("tmean")
    midrange = extremes and present("tmin") and present("tmax") and not options.tmean
    if options.pet_method == "hargreaves" or midrange:
        return ["precip", "tmin", "tmax"]
    return ["precip", "tmean"]


def _candidates(station: Station, quantity: str) -> list[str]:
    """List the columns that may hold a quantity: the one a reader plugin names, or else by name."""
    if quantity in station.quantities:
        return [station.quantities[quantity]]
    named = usual_columns(station.columns, quantity)
    return [column for column in named if column not in station.quantities.values()]


def _column_for(quantity: str, station: Station, options: IndexOptions) -> str:
    given = getattr(options, quantity)
    found = [name for name in [station.find(given)] if name] if given else None
    found = _candidates(station, quantity) if found is None else found
    if quantity == "flow" and not given and len(station.columns) == 1:
        found = station.columns
    if len(found) == 1:
        return found[0]
    remedy = f"Name it with --{quantity}"
    if found:
        raise InputError(f"the {MEANINGS[quantity]} could be {' or '.join(found)}. {remedy}.")
    if quantity == "tmean":
        remedy += ", name a column of PET with --pet, or use --index spi, which needs neither"
    elif quantity == "radiation":
        remedy += ", or name a column of hours of sunshine with --sunshine"
    cause = f'there is no column "{given}" for' if given else "no column is named like"
    raise InputError(
        f"{cause} the {MEANINGS[quantity]}. {remedy}. "
        f"The columns are: {', '.join(station.columns)}."
    )


def _needs_method(names: dict[str, str]) -> bool:
    return "tmean" in names or "tmin" in names


def _check_site(names: dict[str, str], station: Station, options: IndexOptions) -> None:
    if _needs_method(names):
        _latitude(options, station.latitude)
        if options.pet_method == "penman-monteith":
            _elevation(options)


def _method_name(options: IndexOptions) -> str:
    return _METHOD_NAMES[options.pet_method or "thornthwaite"]


def _latitude(options: IndexOptions, of_station: float | None) -> float:
    latitude = of_station if options.latitude is None else options.latitude
    if latitude is None:
        raise InputError(
            f"PET by the {_method_name(options)} method needs the station's latitude. Add "
            "--latitude in degrees (south negative), or name a column of PET with --pet."
        )
    return latitude


def _elevation(options: IndexOptions) -> float:
    if options.elevation is None:
        raise InputError("Penman-Monteith needs the station's height. Add --elevation in metres.")
    return options.elevation


def _computed_pet(
    weather: pd.DataFrame, options: IndexOptions, latitude: float, calibration_end: Date | None
) -> pd.Series:
    if options.pet_method == "hargreaves":
        return drought.hargreaves(weather["tmin"], weather["tmax"], latitude)
    if options.pet_method == "penman-monteith":
        return drought.penman_monteith(
            **dict(weather.drop(columns="precip").items()),
            latitude=latitude,
            elevation=_elevation(options),
        )
    tmean = weather["tmean"] if "tmean" in weather else (weather["tmin"] + weather["tmax"]) / 2
    return drought.thornthwaite(
        tmean,
        latitude,
        calibration_start=options.calibration_start,
        calibration_end=calibration_end,
    )
