"""The keywords of `compare`, for editors to complete. `Settings` declares and validates them."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar

from hydroarena.study.settings import Settings

Function = TypeVar("Function", bound=Callable[..., Any])


class Keywords(TypedDict, total=False):
    # tests/write_keywords.py writes these lines: do not edit by hand.
    index: Literal["spei", "spi", "ssi"] | None
    scales: str | int | Sequence[Any] | None
    latitude: float | None
    elevation: float | None
    pet_method: Literal["thornthwaite", "hargreaves", "penman-monteith"] | None
    precip: str | None
    tmean: str | None
    tmin: str | None
    tmax: str | None
    pet: str | None
    balance: str | None
    wind: str | None
    humidity: str | None
    radiation: str | None
    sunshine: str | None
    flow: str | None
    calibration_start: Any
    calibration_end: Any
    reader: str | None
    encoding: str | None
    separator: str | None
    decimal: Literal[".", ","] | None
    sheet: Any
    header_row: int | None
    layout: Literal["long", "wide"] | None
    stated_scale: Literal["apply", "ignore"] | None
    missing: str | Sequence[Any] | None
    not_missing: str | Sequence[Any] | None
    date_column: str | Sequence[Any] | None
    date_order: Literal["dmy", "mdy", "ymd", "excel", "excel1904"] | None
    first_year: int | None
    calendar: Literal["gregorian", "solar-hijri", "360-day", "365-day"] | None
    water_year: Literal["start", "end", "calendar"] | None
    frequency: Literal["annual", "monthly", "weekly", "daily"] | None
    station_column: str | None
    variable_column: str | None
    station: str | Sequence[Any] | None
    stations: str | Path | None
    start: Any
    end: Any
    resample: Literal["annual", "monthly", "weekly", "daily"] | None
    sum_columns: str | Sequence[Any] | None
    mean_columns: str | Sequence[Any] | None
    last_columns: str | Sequence[Any] | None
    max_missing: Any
    first_month: Any
    month_numbers: Literal["calendar", "water-year"] | None
    time_zone: str | None
    name: str | None
    target: str | Sequence[Any] | None
    inputs: str | Sequence[Any] | None
    known: str | Sequence[Any] | None
    weather_forecasts: Any
    area: float | None
    models: Any
    external: Any
    skip_unsuited: bool | None
    model: Any
    horizon: int | None
    test: Any
    trials: int | None
    folds: int | None
    seed: int | None
    seeds: int | None
    refit: int | None
    transform: str | Sequence[Any] | None
    strata: Any
    regimes: Any
    level: float | None
    rank_by: str | None
    objective: str | None
    quantiles: str | float | Sequence[Any] | None
    bounds: Any
    units: str | None
    total: int | None
    mean: int | None
    own_index: int | None
    plugin: str | Sequence[Any] | Path | None
    jobs: int | None
    scheduler: str | None
    timeout: float | None
    out: str | Path | None
    export: str | Sequence[Any] | None
    tracking_uri: str | None
    no_tracking: bool | None
    track: Literal["all", "summary"] | None
    season: Any
    issue_months: str | int | Sequence[Any] | None
    normal: Any
    predictors: str | Sequence[Any] | None
    delay: Any
    label: Any


def with_keywords(function: Function) -> Function:
    """Give a function of `**settings` a signature that lists them, for `help` and notebooks."""
    signature = inspect.signature(function)
    *leading, rest = signature.parameters.values()
    named = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=field.get_default(call_default_factory=True),
            annotation=Keywords.__annotations__.get(name, Any),
        )
        for name, field in Settings.model_fields.items()
        if name != "data"
    ]
    parameters = [*leading, *named, rest.replace(annotation=Any)]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    return function
