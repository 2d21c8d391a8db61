"""A study's settings. A flag, its TOML key and its `compare` keyword have the same name."""

import datetime
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from hydroarena.data.options import ReadOptions
from hydroarena.data.series.station import column_named, split_names
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.evaluation.window import Window
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.season import Season
from hydroarena.sdk.settings import reason
from hydroarena.study import season_settings
from hydroarena.weather.balance import IndexOptions
from hydroarena.weather.columns import MEANINGS


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Path) else value


def _paths(value: Any) -> Any:
    value = _listed(value)
    if not isinstance(value, list | tuple):
        return value
    return [os.fspath(path) if isinstance(path, Path) else path for path in value]


def _path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, Path) else value


def _files(value: Any) -> Any:
    """Split a list of files at commas, unless a file of that whole name exists."""
    value = _paths(value)
    if not isinstance(value, list) or not all(isinstance(path, str) for path in value):
        return value
    parts = ([path] if Path(path).exists() else path.split(",") for path in value)
    return [path.strip() for paths in parts for path in paths if path.strip()]


def _names(value: Any) -> Any:
    value = _listed(value)
    if not isinstance(value, list | tuple) or not all(isinstance(item, str) for item in value):
        return value
    names = [name.strip() for item in value for name in item.split(",")]
    return list(dict.fromkeys(filter(None, names)))


def _columns(value: Any) -> Any:
    """Make a list of column names without splitting at commas, as a name may hold one."""
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _files_by_name(value: Any) -> dict[str, str]:
    value = _listed(value)
    if isinstance(value, list | tuple):
        pairs = [str(item).partition("=")[::2] for item in value]
        if len(value := {name.strip(): file for name, file in pairs}) < len(pairs):
            raise ValueError("give each file a name of its own")
    if not isinstance(value, dict) or not all(isinstance(f, str | Path) for f in value.values()):
        raise ValueError('give a file for each name, like {"official": "forecasts.csv"}')
    if not all(re.fullmatch(r"\w[\w.-]*", str(name)) and file for name, file in value.items()):
        raise ValueError("write it like official=forecasts.csv, with letters and digits for a name")
    return {name: os.fspath(file) for name, file in value.items()}


def _labels(value: Any) -> Any:
    """Turn texts such as "q1=flow at the dam" into a dict. A label may hold commas."""
    value = _listed(value)
    if not isinstance(value, list | tuple):
        return value
    if not all("=" in str(item) for item in value):
        raise ValueError('write it like "01440000=Flat Brook"')
    parts = (str(item).partition("=") for item in value)
    return {name.strip(): text.strip() for name, _, text in parts}


def _levels(value: Any) -> Any:
    if isinstance(value, int | float):
        return [value]
    return _names(value) if isinstance(value, str) else value


Names = Annotated[list[str], BeforeValidator(_names)]
Columns = Annotated[list[str], BeforeValidator(_columns)]
Paths = Annotated[list[str], BeforeValidator(_paths)]
Quantiles = Annotated[
    list[Annotated[float, Field(ge=LEVELS[0], le=LEVELS[-1])]],
    BeforeValidator(_levels),
    AfterValidator(lambda levels: list(dict.fromkeys(levels))),
]
Export = Literal["svg", "png", "pdf", "markdown", "latex", "docx", "bibtex"]


class Settings(ReadOptions, IndexOptions):
    data: Paths = []
    name: str | None = None
    target: Columns = []
    inputs: Columns = []
    known: Columns = []
    weather_forecasts: Annotated[str | None, BeforeValidator(_path)] = None
    area: float | None = Field(None, gt=0, allow_inf_nan=False)
    models: Names = []
    external: Annotated[dict[str, str], BeforeValidator(_files_by_name)] = {}
    skip_unsuited: bool = False
    model: dict[str, dict[str, Any]] = {}
    horizon: int = Field(1, ge=1, le=1000)
    test: float | int | str = 0.2
    trials: int = Field(20, ge=1, le=100_000)
    folds: int = Field(3, ge=1, le=50)
    seed: int = Field(0, ge=0)
    seeds: int = Field(1, ge=1, le=100)
    refit: int | None = Field(None, ge=1)
    transform: Names = []
    strata: dict[str, list[int]] = {}
    regimes: dict[str, list[float]] = {}
    level: float = Field(0.9, gt=0, lt=1)
    rank_by: str = RMSE
    objective: str = RMSE
    quantiles: Quantiles = []
    bounds: str | None = None
    units: str | None = None
    total: int | None = Field(None, ge=2, le=1000)
    mean: int | None = Field(None, ge=2, le=1000)
    own_index: int | None = Field(None, ge=1)
    plugin: Paths = []
    jobs: int | None = Field(None, ge=1)
    scheduler: str | None = None
    timeout: float | None = Field(None, gt=0, allow_inf_nan=False)
    out: Path | None = None
    export: Annotated[list[Export], BeforeValidator(_names)] = []
    tracking_uri: str | None = None
    no_tracking: bool = False
    track: Literal["all", "summary"] = "all"
    season: Annotated[str, BeforeValidator(season_settings.season_text)] | None = None
    issue_months: Annotated[list[int], BeforeValidator(season_settings.month_list)] = []
    normal: Annotated[str, BeforeValidator(season_settings.normal_text)] | None = None
    predictors: Annotated[list[str], BeforeValidator(_files)] = []
    delay: Annotated[dict[str, int], BeforeValidator(season_settings.delays)] = {}
    label: Annotated[dict[str, str], BeforeValidator(_labels)] = {}

    @classmethod
    def of(cls, values: dict[str, Any]) -> Self:
        """Validate settings by name. None stands for the default."""
        values = {key.replace("-", "_"): v for key, v in values.items() if v is not None}
        for key in values.keys() - cls.model_fields.keys():
            raise unknown("setting", key, sorted(cls.model_fields))
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            place = error.errors()[0]["loc"]
            if not place:
                raise InputError(f"The settings do not fit together: {reason(error)}.") from None
            key = str(place[0])
            raise InputError(
                f'The setting "{key.replace("_", "-")}" cannot be {values.get(key)!r}: '
                f"{reason(error)}."
            ) from None

    @field_validator("test", mode="before")
    @classmethod
    def _share_count_or_date(cls, value: Any) -> float | int | str:
        if isinstance(value, datetime.date):
            return f"{value:%Y-%m-%d}"
        text = str(value).strip()
        try:
            if re.fullmatch(r"\d{4}-\d\d?(-\d\d?)?", text):
                return f"{pd.Timestamp(text):%Y-%m-%d}"
            number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            number = 0
        if 0 < number < 1:
            return number
        if number > 1 and float(number).is_integer():
            return int(number)
        raise ValueError("give a share (0.2), a number of steps (120) or a first date (2001-01)")

    @field_validator("strata", mode="before")
    @classmethod
    def _months_by_name(cls, value: Any) -> dict[str, list[int]]:
        if isinstance(value, str):
            parts = re.split(r"[,;]\s*(?=[^,;=]+=)", value)
            value = {name.strip(): months for name, _, months in (p.partition("=") for p in parts)}
        if not isinstance(value, dict) or {"", WHOLE_YEAR} & value.keys():
            raise ValueError(f'write it like "hot=5-9,cold=11-3", and name none "{WHOLE_YEAR}"')
        return {name: _months(months) for name, months in value.items()}

    @field_validator("regimes", mode="before")
    @classmethod
    def _percentiles_by_name(cls, value: Any) -> dict[str, list[float]]:
        advice = 'give each a name and two rising percentiles, like "low=0-30,high=90-100"'
        pairs = (
            [p.partition("=")[::2] for p in value.split(",")] if isinstance(value, str) else value
        )
        regimes: dict[str, list[float]] = {}
        try:
            for name, span in pairs.items() if isinstance(pairs, dict) else pairs:
                low, high = map(float, span.split("-") if isinstance(span, str) else span)
                if not name.strip() or name.strip() in regimes or not 0 <= low < high <= 100:
                    raise ValueError(advice)
                regimes[name.strip()] = [low, high]
        except (AttributeError, TypeError, ValueError):
            raise ValueError(advice) from None
        return regimes

    @field_validator("bounds", mode="before")
    @classmethod
    def _low_and_high(cls, value: Any) -> str:
        if isinstance(value, list | tuple):
            value = ",".join("" if bound is None else str(bound) for bound in value)
        Bounds.parse(str(value))
        return str(value)

    @model_validator(mode="before")
    @classmethod
    def _target_as_flow(cls, values: Any) -> Any:
        """Treat the single target of an SSI study as its column of flow."""
        columns = _columns(values.get("target", [])) if isinstance(values, dict) else []
        if len(columns) == 1 and str(values.get("index")).lower() == "ssi" and "flow" not in values:
            return {k: v for k, v in values.items() if k != "target"} | {"flow": columns[0]}
        return values

    @model_validator(mode="before")
    @classmethod
    def _with_season_defaults(cls, values: Any) -> Any:
        seasonal = isinstance(values, dict) and values.get("season")
        return season_settings.SEASON_DEFAULTS | values if seasonal else values

    @model_validator(mode="after")
    def _season_alone(self) -> Self:
        if not self.season:
            if self.issue_months or self.normal:
                flag = "--issue-months" if self.issue_months else "--normal"
                raise ValueError(f"{flag} needs a study of a season, such as --season apr-jul")
            return self
        for name in ("total", "mean", "index", "own_index", "strata", "known", "regimes"):
            if getattr(self, name):
                raise ValueError(f"--season cannot be combined with --{name.replace('_', '-')}")
        if self.horizon > 1:
            raise ValueError("a season's lead times are its --issue-months, so leave out --horizon")
        if self.resample != "monthly":
            raise ValueError("a season adds up months, so leave out --resample")
        if (self.refit or 12) % 12:
            raise ValueError("a season is refitted in whole years, so give --refit 12, 24 or so on")
        return self

    @model_validator(mode="after")
    def _index_or_target(self) -> Self:
        if self.index and self.target:
            raise ValueError("with --index the index is the target, so leave out --target")
        if self.index and self.own_index:
            raise ValueError("--index computes the index, so leave out --own-index")
        if self.index and self.units and not self.units_are_by_name:
            raise ValueError("an index has no unit. Give --units for its columns, like pet=mm/day")
        if self.total and self.mean:
            raise ValueError("give --total or --mean, not both")
        if self.window and self.standardised:
            raise ValueError("a drought index already sums months, so leave out --total and --mean")
        for name in ("scales", "calibration_start", "calibration_end", "flow"):
            if not self.index and name in self.model_fields_set:
                raise ValueError(f"--{name.replace('_', '-')} needs --index spei, spi or ssi")
        return self

    @property
    def standardised(self) -> bool:
        """True if the targets are drought indices."""
        return bool(self.index or self.own_index)

    @property
    def window(self) -> Window | None:
        if self.total:
            return Window("total", self.total)
        return Window("mean", self.mean) if self.mean else None

    @property
    def fixed_season(self) -> Season | None:
        return season_settings.season_of(self.season, self.issue_months) if self.season else None

    @property
    def has_other_files(self) -> bool:
        return bool(self.predictors)

    @property
    def reach(self) -> int:
        """The number of steps from an origin to the last one that is forecast."""
        if season := self.fixed_season:
            return season.reach
        return self.horizon + (self.window.length - 1 if self.window else 0)

    def units_of(self, columns: list[str]) -> dict[str, str]:
        """Return the unit that --units gives each of these columns.

        The option holds one unit for all targets, or a list such as "flow=m3/s,rain=mm".
        """
        if not self.units:
            return {}
        if self.units_are_by_name:
            pairs = re.findall(r"([^=]+)=([^,=]*),?", self.units)
            given = {column_named(name.strip(), columns): unit.strip() for name, unit in pairs}
            return {column: unit for column, unit in given.items() if column and unit}

        def named(names: list[str]) -> set[str | None]:
            return {column_named(name, columns) for name in split_names(names, columns)}

        targets = named(self.target) - {None} or {*columns} - named(self.inputs + self.known)
        if self.target and self.target[0].lower() != "all":
            targets &= named(self.target)
        return {column: self.units.strip() for column in columns if column in targets}

    def unit_of(self, column: str) -> str | None:
        """Return the unit that `units` gives for a target, or None."""
        if self.units and not self.units_are_by_name:
            return self.units.strip()
        return self.units_of([column]).get(column)

    @property
    def units_are_by_name(self) -> bool:
        return "=" in (self.units or "")

    def columns_named(self) -> dict[str, str]:
        return {quantity: name for quantity in MEANINGS if (name := getattr(self, quantity))}


def _months(value: Any) -> list[int]:
    months: list[int] = []
    for part in map(str, value if isinstance(value, list | tuple) else str(value).split(",")):
        span = re.fullmatch(r"\s*(1[0-2]|0?[1-9])(?:\s*-\s*(1[0-2]|0?[1-9]))?\s*", part)
        if not span:
            raise ValueError('give each stratum months from 1 to 12, like "hot=5-9,cold=11-3"')
        first, last = int(span[1]), int(span[2] or span[1])
        months += [(first + step - 1) % 12 + 1 for step in range((last - first) % 12 + 1)]
    if not months:
        raise ValueError("a stratum needs at least one month")
    return sorted(set(months))
