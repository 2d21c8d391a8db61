"""The user's options for reading a file. Whatever is left out is detected from the file."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr

from hydroarena.data.vocabulary import month_named
from hydroarena.errors import InputError


def _text(value: Any) -> Any:
    """Convert numbers and dates to text, as TOML and Python callers write -999 without quotes."""
    if hasattr(value, "isoformat"):
        return value.isoformat()[:10]
    return str(value) if hasattr(value, "real") and not isinstance(value, bool) else value


def _items(value: Any) -> Any:
    """Split text at commas into a list. A list is kept whole, so that an item can hold a comma."""
    value = _text(value)
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [_text(item) for item in value] if isinstance(value, list | tuple | set) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _share(value: Any) -> Any:
    return float(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else value


def _month(value: Any) -> Any:
    named = month_named(value) if isinstance(value, str) else None
    return named[0] if named and not named[1] else value


Text = Annotated[str, BeforeValidator(_text)]
Items = Annotated[list[str], BeforeValidator(_items)]
_Lower = BeforeValidator(_lower)


class ReadOptions(BaseModel):
    """The options for reading data. Each field's name is also its TOML key, keyword and flag."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    reader: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Text | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None
    layout: Annotated[Literal["long", "wide"] | None, _Lower] = None
    stated_scale: Annotated[Literal["apply", "ignore"], _Lower] = "apply"
    missing: Items = []
    not_missing: Items = []
    date_column: Items = []
    date_order: Annotated[Literal["dmy", "mdy", "ymd", "excel", "excel1904"] | None, _Lower] = None
    first_year: Annotated[int, Field(ge=1, le=9999)] | None = None
    calendar: Annotated[
        Literal["gregorian", "solar-hijri", "360-day", "365-day"] | None, _Lower
    ] = None
    water_year: Annotated[Literal["start", "end", "calendar"] | None, _Lower] = None
    frequency: Annotated[Literal["annual", "monthly", "weekly", "daily"] | None, _Lower] = None
    station_column: str | None = None
    variable_column: str | None = None
    station: Items = []
    stations: Path | None = None
    start: Text | None = None
    end: Text | None = None
    resample: Annotated[Literal["annual", "monthly", "weekly", "daily"] | None, _Lower] = None
    sum_columns: Items = []
    mean_columns: Items = []
    last_columns: Items = []
    max_missing: Annotated[float, Field(ge=0, lt=1), BeforeValidator(_share)] = 0.15
    first_month: Annotated[int | None, Field(ge=1, le=12), BeforeValidator(_month)] = None
    month_numbers: Annotated[Literal["calendar", "water-year"] | None, _Lower] = None
    time_zone: str | None = None
    _decided: Mapping[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def has_other_files(self) -> bool:
        """True if a column that an option names may be in another file, as predictors are."""
        return False

    def units_of(self, columns: list[str]) -> dict[str, str]:
        """Return the units that the user gives for these columns.

        A study's `Settings` overrides this.
        """
        return {}

    @property
    def units_are_by_name(self) -> bool:
        """True if the user gave each unit with its column's name, as in "flow=m3/s"."""
        return False

    def columns_named(self) -> dict[str, str]:
        """Return the columns that the user names for "precip", "tmax" and so on."""
        return {}

    def following(self, decided: Mapping[str, Any]) -> Self:
        """Return options that read a later file of a record as its first file was read.

        `decided` is the first file's `Observations.decided`. It settles only what the later file
        leaves open, as a short one does, so that file may still be spelt in another way.
        """
        options = self.model_copy()
        options._decided = decided
        return options

    def precedent(self, question: str) -> Any:
        """Return how a question such as "calendar" was settled in the record's first file."""
        # Options that an earlier release pickled have no private attributes.
        return self._decided.get(question) if self.__pydantic_private__ else None


_IF_IN_DOUBT = ("date_order", "decimal")


@contextmanager
def reading_beside(options: ReadOptions, shared: Collection[str]) -> Iterator[ReadOptions]:
    """Yield the options for reading an extra file, such as forecasts, beside the record.

    The `shared` options apply as they are. --date-order and --decimal settle only what the file
    leaves open. The others describe the record's own file.

    If an error advises a flag that would apply only to the record, its message says so.
    """
    own = ReadOptions(**options.model_dump(include=set(shared)))
    try:
        yield own.following({name: getattr(options, name) for name in _IF_IN_DOUBT})
    except InputError as error:
        advised = (flag.replace("-", "_") for flag in re.findall(r" --([a-z-]+)", str(error)))
        idle = set(advised) & (ReadOptions.model_fields.keys() - {*shared, *_IF_IN_DOUBT})
        if not idle:
            raise
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in sorted(idle))
        raise InputError(
            f"{error} In a study, {flags} would apply to the record and not to this file, so "
            "save this one as plain CSV first."
        ) from None
