"""The data that a history holds beside its target and inputs, each on a calendar of its own.

To add a kind of data, write one subclass of `SideTable`. Cutting at an origin, hybrids, strata, gap
filling, the audit, the job key and the result folder all go through its methods.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from hydroarena.sdk.basin import Basin
from hydroarena.sdk.dated import Dated, read_only

Fill = Callable[[Dated], Dated]
"""A function that fills the gaps in a table whose columns are among the study's inputs."""


@dataclass(frozen=True, eq=False)
class SideTable:
    """The base class for data that a history holds on a calendar of its own, such as daily weather.

    A subclass's fields must be `Dated` tables, NumPy arrays, or values that JSON can hold.
    """

    name: ClassVar[str]
    """Models get the table from `History.side(name)`. Result folders store it under this name."""
    kinds: ClassVar[dict[str, type[SideTable]]] = {}

    def __init_subclass__(cls) -> None:
        SideTable.kinds[cls.name] = cls

    def view(self) -> Any:
        """Return the table as models see it. Changing that must not change the table."""
        raise NotImplementedError

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> Self:
        """Truncate the table to what is known just before the date `end`.

        Inputs that are known in advance may reach to just before `known_end`.
        """
        raise NotImplementedError

    def altered(self, first: np.datetime64) -> Self | None:
        """Perturb the values from `first` on, which forecasts of earlier dates must not use.

        The audit requires those forecasts to stay the same. Return None if `cut` leaves no such
        values.
        """
        return None

    def arrivals(self) -> np.ndarray:
        """Return the dates on which new information about the future arrives, such as issue dates.

        The audit also checks the origins just before these dates, where look-ahead is likeliest.
        """
        return np.array([], "datetime64[D]")

    def extended(self, steps: pd.Index, end: np.datetime64) -> Self:
        """Lengthen the table to match a target extended by forecasts to `steps`, up to `end`."""
        return self

    def for_errors(self, first: np.datetime64) -> Self | None:
        """Return the table for a hybrid's second model, which fits residuals that start at `first`.

        Return None if the table helps only to forecast the target itself.
        """
        return self

    def filled(self, fill: Fill) -> Self:
        """Return the table with its gaps filled, for a model that cannot handle NaN."""
        return self

    def packed(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Split the table into a JSON document and arrays, to be hashed or stored."""
        document: dict[str, Any] = {}
        arrays: dict[str, np.ndarray] = {}
        for name, value in ((f.name, getattr(self, f.name)) for f in fields(self)):
            if isinstance(value, Dated):
                document[name] = [str(column) for column in value.columns]
                arrays[name] = value.values
                arrays[f"{name}.dates"] = value.dates.astype("datetime64[us]")
            elif isinstance(value, np.ndarray):
                arrays[name] = value
            else:
                document[name] = value
        return document, arrays

    @classmethod
    def unpacked(cls, document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """Rebuild the table from what `packed` returned."""
        values: dict[str, Any] = {}
        for name in (f.name for f in fields(cls)):
            if (dates := arrays.get(f"{name}.dates")) is not None:
                index = pd.DatetimeIndex(dates, name="date")
                table = pd.DataFrame(arrays[name], index, document[name])
                values[name] = Dated.of(table if arrays[name].ndim == 2 else table.iloc[:, 0])
            elif name in arrays:
                values[name] = read_only(arrays[name])
            elif name in document:
                values[name] = document[name]
        return cls(**values)


@dataclass(frozen=True, eq=False)
class Balance(SideTable):
    """The monthly values that a drought index sums."""

    name = "balance"
    months: Dated

    def view(self) -> pd.Series:
        return self.months.to_pandas()

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> Balance:
        return Balance(self.months.before(end))

    def extended(self, steps: pd.Index, end: np.datetime64) -> Balance:
        return Balance(self.months.reindexed(self.months.index.union(steps)))

    def for_errors(self, first: np.datetime64) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Days(SideTable):
    """The daily values from which the target and the inputs were resampled."""

    name = "days"
    days: Dated

    def view(self) -> pd.DataFrame:
        return self.days.to_pandas()

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> Days:
        return Days(self.days.before(end))

    def extended(self, steps: pd.Index, end: np.datetime64) -> Days:
        return Days(self.days.reindexed(_days_until(self.days, end)))

    def for_errors(self, first: np.datetime64) -> Days:
        return Days(self.days.since(first))


@dataclass(frozen=True, eq=False)
class KnownInputs(SideTable):
    """The inputs whose values are known for the steps being forecast."""

    name = "known"
    steps: Dated

    def view(self) -> pd.DataFrame:
        return self.steps.to_pandas()

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> KnownInputs:
        return KnownInputs(self.steps.before(known_end))

    def altered(self, first: np.datetime64) -> KnownInputs:
        return KnownInputs(_raised_from(self.steps, first))

    def for_errors(self, first: np.datetime64) -> KnownInputs:
        return KnownInputs(self.steps.since(first))

    def filled(self, fill: Fill) -> KnownInputs:
        return KnownInputs(fill(self.steps))


@dataclass(frozen=True, eq=False)
class BasinWeather(SideTable):
    """The weather that drives a rainfall-runoff model. Models see it as a `Basin`."""

    name = "basin"
    weather: Dated
    known: Dated
    flow_per_mm: float | None = None
    flow_is_total: bool = False

    @classmethod
    def of(cls, basin: Basin) -> BasinWeather:
        weather, known = Dated.of(basin.weather), Dated.of(basin.known)
        return cls(weather, known, basin.flow_per_mm, basin.flow_is_total)

    def view(self) -> Basin:
        weather, known = self.weather.to_pandas(), self.known.to_pandas()
        return Basin(weather, known, self.flow_per_mm, self.flow_is_total)

    def cut(self, end: np.datetime64, known_end: np.datetime64) -> BasinWeather:
        return replace(self, weather=self.weather.before(end), known=self.known.before(known_end))

    def altered(self, first: np.datetime64) -> BasinWeather | None:
        return replace(self, known=_raised_from(self.known, first)) if self.known.columns else None

    def extended(self, steps: pd.Index, end: np.datetime64) -> BasinWeather:
        dates = self.weather.dates
        daily = len(dates) > 1 and dates[1] - dates[0] == np.timedelta64(1, "D")
        longer = self.weather.to_pandas().reindex(
            _days_until(self.weather, end) if daily else steps
        )
        return replace(self, weather=Dated.of(longer.fillna(self.known.to_pandas())))

    def for_errors(self, first: np.datetime64) -> None:
        return None


def _days_until(table: Dated, end: np.datetime64) -> pd.DatetimeIndex:
    return pd.date_range(table.dates[0], end, inclusive="left", unit="us")


def _raised_from(table: Dated, first: np.datetime64) -> Dated:
    """Add two standard deviations to each column, from the date `first` on."""
    deviations = table.to_pandas().std().fillna(0).to_numpy()
    return table.with_values(table.values + np.outer(table.dates >= first, 2 * deviations))
