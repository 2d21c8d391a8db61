"""The classes for adding a file format that the general table reader cannot understand."""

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
    """One station's data, as a `Reader` returns it.

    Args:
        frame: The values, with a column for each variable.
        station: The station's name, if the file gives it.
        latitude: The station's latitude in degrees north, if the file gives it.
        notes: Remarks for the user.
        units: Each column's unit, by column name.
        totals: The columns to sum when resampling.
        quantities: The column that holds each weather quantity.
        kinds: Whether each column holds means, totals, states or extremes.

    Examples:
        >>> frame = pd.DataFrame({"flow": [5.0, 7.0]}, pd.date_range("2001-01-01", periods=2))
        >>> reading = Reading(frame, station="Upper gauge", units={"flow": "m3/s"})
    """

    frame: pd.DataFrame
    """Numbers under a DatetimeIndex, in any order. Hydroarena makes the calendar regular.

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
    """The base class for reading one file format. Register it with the hook `hydroarena_readers`.

    Examples:
        >>> class Logger(Reader):
        ...     name = "logger"
        ...
        ...     @classmethod
        ...     def recognizes(cls, path, head):
        ...         return head.startswith("LOGGER v2")
        ...
        ...     def read(self, path):
        ...         return [Reading(pd.read_csv(path, skiprows=1, index_col=0, parse_dates=True))]
    """

    name: ClassVar[str]

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        """Say whether a file is in this format.

        Args:
            path: The file.
            head: The start of the file's text.
        """
        raise NotImplementedError(f"{cls.__name__} needs a recognizes method")

    def read(self, path: Path) -> list[Reading]:
        """Read a file that `recognizes` has accepted.

        Args:
            path: The file.

        Returns:
            A `Reading` for each station in the file.

        Raises:
            InputError: The file has a fault. Say where it is, and how to correct it.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a read method")

    def read_forecasts(self, path: Path) -> Reading:
        """Read the file for `--external` or `--weather-forecasts`, if the format holds forecasts.

        Args:
            path: The file.

        Returns:
            A `Reading` whose frame has a row for each forecast value, under any index. Its columns
            are the dates "issued" and "date", any of the labels "series" and "member", and the
            numbers.
        """
        raise InputError(
            f'{path}: the format "{self.name}" has no dates of issue. Give the forecasts as a '
            'table with the columns "issued" and "date".'
        )
