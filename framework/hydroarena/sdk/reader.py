"""The contract for a file format that the general table reader cannot understand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from hydroarena.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from hydroarena.units import Kind


@dataclass(frozen=True, eq=False)
class Reading:
    """One station's values, as a reader found them."""

    frame: pd.DataFrame
    """Numbers under a DatetimeIndex, in any order. The harness makes the calendar regular.

    Days of a 360-day calendar go under a MultiIndex with the levels year, month and day.
    """
    station: str | None = None
    latitude: float | None = None
    notes: tuple[str, ...] = ()
    """What the user should know, such as a scale that was applied."""
    units: Mapping[str, str] = field(default_factory=dict)
    totals: tuple[str, ...] | None = None
    """The columns that resampling must sum. By default their names and units decide."""
    quantities: Mapping[str, str] = field(default_factory=dict)
    """The column that holds "precip", "tmax" and so on, where names alone would mislead."""
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """What a column's values stand for, if the file says: "mean", "total", "last", "min", "max"."""


class Reader:
    """Reads one file format."""

    name: ClassVar[str]

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        """Whether the file is in this format. `head` is the start of its text."""
        raise NotImplementedError(f"{cls.__name__} needs a recognizes method")

    def read(self, path: Path) -> list[Reading]:
        """The file's stations. Raise InputError for a fault in the file."""
        raise NotImplementedError(f"{type(self).__name__} needs a read method")

    def read_forecasts(self, path: Path) -> Reading:
        """Read the file for `--external` or `--weather-forecasts`, if the format holds forecasts.

        The frame has a row for each forecast value, under any index. Its columns are the dates
        "issued" and "date", any of the labels "series" and "member", and the numbers.
        """
        raise InputError(
            f'{path}: the format "{self.name}" has no dates of issue. Give the forecasts as a '
            'table with the columns "issued" and "date".'
        )
