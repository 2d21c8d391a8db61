"""All that a model may know at a forecast's origin."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.sdk.basin import Basin, before

if TYPE_CHECKING:
    from hydroarena.drought import FittedIndex

_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


@dataclass(frozen=True, eq=False)
class History:
    """A record up to and including the origin. Read it; do not change it."""

    target: pd.Series
    """The series to forecast, on a regular calendar."""
    inputs: pd.DataFrame
    """Other columns on the same dates. Often there are none."""
    season_length: int
    """Steps in a year: 1, 12, 52 or 365."""
    mask: np.ndarray
    """True at the dates to fit on: those that were observed, not filled, and lie in the stratum."""
    balance: pd.Series | None = None
    """For a drought index, the monthly values that it sums. It may start before `target`."""
    index: FittedIndex | None = None
    """For a drought index, the distributions that turn sums of `balance` into `target`."""
    days: pd.DataFrame | None = None
    """If the record was resampled from days, those of the target and then of each input, to the
    last day of the origin. They are never transformed or filled."""
    known: pd.DataFrame | None = None
    """The inputs that `--known` names, on the target's dates and then on those being forecast.
    A forecast may use them up to its own date. In `fit` they end with the target."""
    basin: Basin | None = None
    """If the inputs hold the weather that a rainfall-runoff model needs, that weather."""

    @classmethod
    def of(
        cls,
        target: pd.Series,
        inputs: pd.DataFrame | None = None,
        balance: pd.Series | None = None,
        index: FittedIndex | None = None,
    ) -> History:
        """The history of a series with a regular DatetimeIndex."""
        return cls(
            target=target.astype(float),
            inputs=pd.DataFrame(index=target.index) if inputs is None else inputs.astype(float),
            season_length=calendars.season_length_of(target.index),
            mask=target.notna().to_numpy(),
            balance=balance,
            index=index,
        )

    def __len__(self) -> int:
        return len(self.target)

    @property
    def values(self) -> np.ndarray:
        """The target as a read-only array."""
        values = self.target.to_numpy().view()
        values.flags.writeable = False
        return values

    @cached_property
    def seasons(self) -> np.ndarray:
        """Each date's position in the year, from 0 to `season_length - 1`."""
        return self.seasons_of(self.target.index)

    def seasons_of(self, dates: pd.Index | np.ndarray) -> np.ndarray:
        """The position in the year of any dates."""
        return calendars.seasons_of(np.asarray(dates), self.season_length)

    def dates_ahead(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """The dates being forecast: a row for each origin, a column for each step."""
        dates = self.target.index.to_numpy()[origins, None]
        return calendars.shift(dates, np.arange(1, horizon + 1), self.season_length)

    def seasons_ahead(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """The position in the year of `dates_ahead`."""
        return self.seasons_of(self.dates_ahead(origins, horizon))

    def seasonal_mean(self, values: np.ndarray | None = None) -> np.ndarray:
        """The mean at each position in the year: of the masked target, or of values on its dates.

        NaN is ignored. Weekly and daily means are smoothed by harmonics.
        """
        if values is None:
            values = np.where(self.mask, self.values, np.nan)
        return calendars.seasonal_mean(values, self.seasons, self.season_length)

    def until(self, origin: int, ahead: int | None = None) -> History:
        """The history whose last value is the one at this position.

        Its known inputs reach as many steps further as they do here, or at most `ahead`.
        """
        stop = origin + 1
        shorter = stop < len(self)
        mask = self.mask[:stop]
        mask.flags.writeable = False
        balance = self.balance
        if balance is not None:
            balance = balance.iloc[: len(balance) - len(self) + stop]
        days, known, basin, lead = self.days, self.known, self.basin, 0
        if known is not None:
            lead = len(known) - len(self) if ahead is None else min(ahead, len(known) - len(self))
            known = known.iloc[: stop + lead]
        if days is not None or basin is not None:
            ends = self.dates_ahead(np.array([min(origin, len(self) - 1)]), lead + 1)[0]
            days = None if days is None else before(days, ends[0])
            basin = None if basin is None else basin.before(ends[0], ends[-1])
        if basin is not None and not _COPIES_ON_WRITE:
            basin = replace(basin, weather=_own(basin.weather), known=_own(basin.known))
        return replace(
            self,
            days=_own(days),
            known=_own(known),
            basin=basin,
            target=_own(self.target.iloc[:stop] if shorter else self.target.copy(deep=False)),
            inputs=_own(self.inputs.iloc[:stop] if shorter else self.inputs.copy(deep=False)),
            mask=mask,
            balance=_own(balance),
        )


def _own(table: Any) -> Any:
    """Under pandas 2, a model that writes to a slice would change the record for all origins."""
    return table if _COPIES_ON_WRITE or table is None else table.copy()
