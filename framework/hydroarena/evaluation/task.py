"""One target at one station, with its split."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hydroarena.calendars import months_of
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.split import Block, Split
from hydroarena.sdk.history import History

ALL_MONTHS = tuple(range(1, 13))
WHOLE_YEAR = "all"


@dataclass(frozen=True, eq=False)
class Task:
    """Forecasts are kept in arrays with a row for each position as origin, a column a step."""

    series: str
    target: str
    history: History
    """The whole record, test period and gaps included."""
    split: Split
    horizon: int
    strata: dict[str, tuple[int, ...]] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=Bounds)
    unit: str = ""
    standardised: bool = False
    """Whether the target is a drought index, computed here or elsewhere."""

    def __len__(self) -> int:
        return len(self.history)

    @property
    def label(self) -> str:
        """The target with its unit, for an axis."""
        return (
            self.target
            if f"({self.unit})" in self.target or not self.unit
            else f"{self.target} ({self.unit})"
        )

    @cached_property
    def training(self) -> History:
        return self.history.until(self.split.test.start - 1)

    @cached_property
    def dates(self) -> np.ndarray:
        """The date that each forecast is for."""
        return self.history.dates_ahead(np.arange(len(self.history)), self.horizon)

    @cached_property
    def months(self) -> np.ndarray:
        return months_of(self.dates)

    @cached_property
    def positions(self) -> np.ndarray:
        """The position that each forecast is for."""
        return np.arange(len(self.history))[:, None] + np.arange(1, self.horizon + 1)

    @cached_property
    def observed(self) -> np.ndarray:
        """What happened on each forecast's date; NaN in gaps and after the record."""
        return np.append(self.history.values, np.full(self.horizon, np.nan))[self.positions]

    def until(self, origin: int) -> History:
        """The history up to an origin, which the harness shares and never hands to a model."""
        if origin >= self.split.test.start:
            return self.history.until(origin)
        if origin not in self._pasts:
            self._pasts[origin] = self.history.until(origin)
        return self._pasts[origin]

    @cached_property
    def _pasts(self) -> dict[int, History]:
        return {}

    def blank(self) -> np.ndarray:
        return np.full((len(self.history), self.horizon), np.nan)

    def scored(self, block: Block, months: tuple[int, ...] = ALL_MONTHS) -> np.ndarray:
        """True for the forecasts made in a block whose dates were observed before its end."""
        cells = np.isfinite(self.observed) & (self.positions < block.stop)
        cells[: block.start - 1] = False
        return cells if months == ALL_MONTHS else cells & np.isin(self.months, months)

    def errors(self, forecast: np.ndarray | None) -> np.ndarray:
        """Forecast less observed, with mere rounding counted as no error."""
        assert forecast is not None
        errors = forecast - self.observed
        return np.where(np.abs(errors) <= 1e-10 * np.abs(self.observed), 0.0, errors)

    def from_end(self, origins: np.ndarray) -> np.ndarray:
        """The rows of these origins in an array that holds only the last ones, as quantiles do."""
        return origins - (self.split.test.stop - 1)

    @cached_property
    def floors(self) -> np.ndarray:
        """The least value that a forecast from each origin may take."""
        return self.bounds.floors(self.history.values)

    def clipped(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """Forecasts, with a row for each of these origins, kept within the target's bounds."""
        floors = self.floors[origins].reshape(-1, *[1] * (values.ndim - 1))
        return np.clip(values, floors, self.bounds.high)

    def day(self, position: int) -> str:
        return f"{self.history.target.index[position]:%Y-%m-%d}"
