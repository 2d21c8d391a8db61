"""The `History` class, which holds all the data that a model may use at a forecast's origin."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.sdk.basin import Basin
from hydroarena.sdk.dated import Dated, read_only
from hydroarena.sdk.side_tables import Balance, BasinWeather, Days, KnownInputs, SideTable

if TYPE_CHECKING:
    from hydroarena.drought import FittedIndex

_STATE = ("_target", "_inputs", "season_length", "mask", "index", "station", "attributes", "_sides")
_WITH_A_FIELD = (Balance.name, Days.name, KnownInputs.name, BasinWeather.name)


class _View:
    """A descriptor for a field that is converted to pandas when first read, and then cached."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, history: History | None, owner: type) -> Any:
        if history is None:
            return None
        own = {"target": history._target, "inputs": history._inputs}.get(self._name)
        view = history.side(self._name) if own is None else own.to_pandas()
        vars(history)[self._name] = view
        return view


def _on_demand() -> Any:
    return _View()


# ruff: noqa: RUF009
@dataclass(frozen=True, eq=False, init=False, kw_only=True)
class History:
    """The data that a model may use: a record up to and including the forecast's origin.

    The origin is the last time step known when the forecast is issued. Hydroarena passes a history
    to a model's methods, which must not change it. To try a model by hand, build one with
    `History.of`.

    Examples:
        >>> flow = pd.Series([5.0, 7.0, 6.0], pd.date_range("2001", periods=3, freq="MS"))
        >>> history = History.of(flow)
        >>> len(history), history.season_length, history.values.tolist()
        (3, 12, [5.0, 7.0, 6.0])
    """

    target: pd.Series = _on_demand()
    """The series to forecast, on a regular calendar."""
    inputs: pd.DataFrame = _on_demand()
    """The input columns, such as precipitation, on the target's dates. There may be none."""
    season_length: int
    """Steps in a year: 1, 12, 52 or 365."""
    mask: np.ndarray
    """True at the dates to fit on: those observed (not filled) and within any chosen months."""
    balance: pd.Series | None = _on_demand()
    """For a drought index, the monthly values that it sums. It may start before `target`."""
    index: FittedIndex | None = None
    """For a drought index, the distributions that turn sums of `balance` into `target`."""
    days: pd.DataFrame | None = _on_demand()
    """If the record was resampled from days, the daily values of the target and then of each input,
    up to the origin's last day. They are never transformed or filled.
    """
    known: pd.DataFrame | None = _on_demand()
    """The inputs that `--known` names, on the target's dates and then on those being forecast.
    A forecast may use them up to its own date. In `fit` they end with the target."""
    basin: Basin | None = _on_demand()
    """The weather for rainfall-runoff models, or None if the inputs do not hold it."""
    station: str = ""
    """The station's name."""
    attributes: Mapping[str, float]
    """What the study knows of the station: any of "latitude" and "area" (km2)."""
    _sides: tuple[SideTable, ...] = ()

    if TYPE_CHECKING:
        _target: Dated
        _inputs: Dated

    def __init__(
        self,
        target: pd.Series,
        inputs: pd.DataFrame,
        season_length: int,
        mask: np.ndarray,
        balance: pd.Series | None = None,
        index: FittedIndex | None = None,
        days: pd.DataFrame | None = None,
        known: pd.DataFrame | None = None,
        basin: Basin | None = None,
        station: str = "",
        attributes: Mapping[str, float] | None = None,
        _sides: Iterable[SideTable] = (),
    ) -> None:
        sides = [side for side in _sides if side.name not in _WITH_A_FIELD]
        for kind, table in ((Balance, balance), (Days, days), (KnownInputs, known)):
            if table is not None:
                sides.append(kind(Dated.of(table)))
        if basin is not None:
            sides.append(BasinWeather.of(basin))
        own = Dated.of(target), Dated.of(inputs), season_length, mask, index
        state = *own, station, dict(attributes or {}), tuple(sides)
        vars(self).update(zip(_STATE, state, strict=True))

    @classmethod
    def of(
        cls,
        target: pd.Series,
        inputs: pd.DataFrame | None = None,
        balance: pd.Series | None = None,
        index: FittedIndex | None = None,
    ) -> History:
        """Build a history from pandas objects, to try or test a model.

        Args:
            target: The series to forecast, with a regular DatetimeIndex. NaN marks a gap.
            inputs: Input columns on the same dates.
            balance: For a drought index, the monthly values that it sums.
            index: For a drought index, its fitted distributions.

        Examples:
            >>> days = pd.date_range("2001-01-01", periods=10)
            >>> History.of(pd.Series(1.0, days), pd.DataFrame({"rain": 0.0}, days)).season_length
            365
        """
        target = target.copy() if target.dtype == np.float64 else target.astype(float)
        return cls(
            target=target,
            inputs=pd.DataFrame(index=target.index) if inputs is None else inputs.astype(float),
            season_length=calendars.season_length_of(target.index),
            mask=~np.isnan(target.to_numpy()),
            balance=balance,
            index=index,
        )

    def __len__(self) -> int:
        return len(self._target.dates)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self)
        return {name: state[name] for name in _STATE}

    @property
    def values(self) -> np.ndarray:
        """The target as a read-only array."""
        return self._target.values

    @property
    def dates(self) -> np.ndarray:
        """The target's dates as a read-only array."""
        return read_only(self._target.dates)

    def side(self, name: str) -> Any:
        """Return a side table: data on a calendar of its own, beside the target and inputs.

        Args:
            name: The table's name, such as "days" or "weather_forecasts".

        Returns:
            The table, or None if the study has none of that name.
        """
        return next((side.view() for side in self._sides if side.name == name), None)

    @cached_property
    def seasons(self) -> np.ndarray:
        """Each date's position in the year, from 0 to `season_length - 1`."""
        return self.seasons_of(self._target.dates)

    def seasons_of(self, dates: pd.Index | np.ndarray) -> np.ndarray:
        """Return each date's position in the year, from 0 to `season_length - 1`.

        Args:
            dates: Any dates, in an array of any shape. In a monthly record, January gives 0.
        """
        return calendars.seasons_of(np.asarray(dates), self.season_length)

    def dates_ahead(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """Return the dates that forecasts from these origins are for.

        Args:
            origins: Positions in the history.
            horizon: The number of steps forecast.

        Returns:
            An array of dates with shape (origins, horizon).
        """
        dates = self._target.dates[origins, None]
        return calendars.shift(dates, np.arange(1, horizon + 1), self.season_length)

    def seasons_ahead(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """Return the position in the year of each date that `dates_ahead` gives.

        Args:
            origins: Positions in the history.
            horizon: The number of steps forecast.

        Examples:
            >>> history = History.of(pd.Series(1.0, pd.date_range("2001", periods=11, freq="MS")))
            >>> history.seasons_ahead(np.array([10]), 2).tolist()  # December, January
            [[11, 0]]
        """
        return self.seasons_of(self.dates_ahead(origins, horizon))

    def seasonal_mean(self, values: np.ndarray | None = None) -> np.ndarray:
        """Compute the mean for each position in the year, such as each calendar month.

        NaN is ignored. Weekly and daily means are smoothed by harmonics.

        Args:
            values: Values on the history's dates. Default: the target where `mask` is true.

        Returns:
            An array of `season_length` means, which `seasons` can index.
        """
        if values is None:
            values = np.where(self.mask, self.values, np.nan)
        return calendars.seasonal_mean(values, self.seasons, self.season_length)

    def until(self, origin: int, ahead: int | None = None) -> History:
        """Return the history as it was known at an earlier origin.

        Args:
            origin: The position of the last value to keep.
            ahead: The most steps that known inputs may extend past the origin. By default they
                extend as many steps as they do in this history.

        Examples:
            >>> flow = pd.Series([5.0, 7.0, 6.0], pd.date_range("2001", periods=3, freq="MS"))
            >>> History.of(flow).until(1).values.tolist()
            [5.0, 7.0]
        """
        stop, sides = origin + 1, self._sides
        if stop == len(self) and not sides:
            return changed(self, mask=read_only(self.mask))
        if sides:
            known = (len(side.steps) for side in sides if isinstance(side, KnownInputs))
            lead = next(known, len(self)) - len(self)
            lead = lead if ahead is None else min(ahead, lead)
            last = self._target.dates[[min(origin, len(self) - 1)]]
            ends = calendars.shift(last, np.array([1, lead + 1]), self.season_length)
            sides = tuple(side.cut(*ends) for side in sides)
        return changed(
            self,
            _target=self._target.head(stop),
            _inputs=self._inputs.head(stop),
            mask=read_only(self.mask[:stop]),
            _sides=sides,
        )


# The harness's ways to change a history. Unlike `dataclasses.replace`, they build no pandas object.


def changed(history: History, **state: Any) -> History:
    copy = object.__new__(History)
    vars(copy).update(history.__getstate__(), **state)
    return copy


def with_values(history: History, values: np.ndarray) -> History:
    return changed(history, _target=history._target.with_values(values))


def with_sides(history: History, sides: Iterable[SideTable | None]) -> History:
    """Return the history with its side tables replaced by these, skipping any that is None."""
    return changed(history, _sides=tuple(side for side in sides if side is not None))


def sides_of(history: History) -> tuple[SideTable, ...]:
    return history._sides
