"""The forecasting task: one target at one station, split into training and test periods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES, months_of
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.split import Block, Split
from hydroarena.evaluation.window import Window
from hydroarena.sdk.history import History
from hydroarena.units import Measure, without_unit

ALL_MONTHS = tuple(range(1, 13))
WHOLE_YEAR = "all"
ROUNDING = 1e-10
"""An error smaller than this share of the observed value counts as none."""
_HEADROOM = 3  # times the range of the record up to the origin, or its highest value if larger


@dataclass(frozen=True)
class Part:
    """A subset of a task's forecasts, such as one issue month's, that is ranked on its own."""

    stratum: str = WHOLE_YEAR
    months: tuple[int, ...] = ALL_MONTHS
    issue_month: int | None = None

    @property
    def key(self) -> dict[str, str | int]:
        """The columns that identify this subset in the tables of scores."""
        issued = {"issue_month": self.issue_month} if self.issue_month else {}
        return {"stratum": self.stratum, **issued}


@dataclass(frozen=True, eq=False)
class Task:
    """One target at one station, with its record, its split and its horizon.

    Forecasts are kept in arrays with a row for each position as origin, and a column for each lead
    time.
    """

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
    """True if the target is a drought index, computed here or elsewhere."""
    window: Window | None = None
    """If set, the target is a total or mean of several steps, dated by the last of them."""
    _steps: "Task | None" = None
    called: str = ""
    """The label that the user gave the target's column, for headings and axes."""

    def over(self, window: Window) -> "Task":
        """Derive the task of forecasting totals or means.

        Horizon 1 starts right after the origin.
        """
        history, name = self.history, f"{self.target}-{window}"
        sums = pd.Series(window.trailing(history.values), history.target.index, name=name)
        low = None if self.bounds.low is None else self.bounds.low * window.factor
        return replace(
            self,
            target=name,
            history=History.of(sums, history.inputs),
            bounds=Bounds(low, self.bounds.high * window.factor),
            unit=window.unit(self.unit, history.season_length),
            window=window,
            _steps=replace(self, horizon=self.horizon + window.length - 1),
        )

    @property
    def steps(self) -> "Task":
        """The single-step task that the models are fitted to.

        It is this task unless it has totals.
        """
        return self if self._steps is None else self._steps

    @property
    def parts(self) -> list[Part]:
        return [Part(), *(Part(name, months) for name, months in self.strata.items())]

    @cached_property
    def issued(self) -> np.ndarray:
        """True at the origins from which the target is forecast."""
        return np.ones(len(self), bool)

    def over_steps(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """Aggregate single steps (last axis) from these origins (first axis) into the target."""
        return self.window.over(values) if self.window else values

    @property
    def lead(self) -> int:
        """The number of steps from a total's first date to its last: 0 for a single-step target."""
        return self.steps.horizon - self.horizon

    def reach(self, step: int) -> int:
        """Count the steps from an origin to this lead's last date.

        That many errors in a row overlap.
        """
        return step + 1 + self.lead

    def __len__(self) -> int:
        return len(self.history)

    @property
    def quantity(self) -> str:
        """The target as a reader knows it: by its label, or else by its name."""
        if self.called and self.window:
            step = STEP_NAMES[self.history.season_length]
            return f"{self.window.length}-{step} {self.window.kind} of {self.called}"
        return self.called or self.target

    @property
    def label(self) -> str:
        """The target with its unit, for an axis."""
        if self.called or self.window is None:
            return Measure(self.unit).label(self.quantity)
        name = without_unit(self.steps.target, keep_remarks=True).strip(" _") or self.steps.target
        return Measure(self.unit).label(f"{name}-{self.window}")

    @cached_property
    def training(self) -> History:
        return self.history.until(self.split.test.start - 1)

    @cached_property
    def dates(self) -> np.ndarray:
        """The date that each forecast is for."""
        return self.history.dates_ahead(np.arange(len(self)), self.steps.horizon)[:, self.lead :]

    @cached_property
    def months(self) -> np.ndarray:
        return months_of(self.dates)

    @cached_property
    def positions(self) -> np.ndarray:
        """The position in the record of the date that each forecast is for."""
        return np.arange(len(self))[:, None] + np.arange(1, self.horizon + 1) + self.lead

    @cached_property
    def observed(self) -> np.ndarray:
        """The observed value on each forecast's date. It is NaN in gaps and after the record."""
        return np.append(self.history.values, np.full(self.steps.horizon, np.nan))[self.positions]

    def until(self, origin: int) -> History:
        """Return the history up to an origin.

        It is cached, so never hand it straight to a model.
        """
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
        """Mark the forecasts to score: made in this block, and observed before the block's end."""
        cells, rows = np.zeros(self.observed.shape, bool), slice(block.start - 1, block.stop)
        cells[rows] = np.isfinite(self.observed[rows]) & (self.positions[rows] < block.stop)
        return cells if months == ALL_MONTHS else cells & np.isin(self.months, months)

    def errors(self, forecast: np.ndarray | None, at: Any = ...) -> np.ndarray:
        """Return forecast minus observed, counting mere rounding as no error.

        `at` is an index into both, such as (origins, step). By default all errors are returned.
        """
        assert forecast is not None
        observed = self.observed[at]
        errors = forecast[at] - observed
        return np.where(np.abs(errors) <= ROUNDING * np.abs(observed), 0.0, errors)

    def from_end(self, origins: np.ndarray) -> np.ndarray:
        """Return these origins' rows in an array that holds only the last origins."""
        return origins - (self.split.test.stop - 1)

    @cached_property
    def floors(self) -> np.ndarray:
        """The least value that a forecast from each origin may take."""
        if self.window:
            return self.steps.floors * self.window.factor
        return self.bounds.floors(self.history.values)

    @cached_property
    def ceilings(self) -> np.ndarray:
        """A cap for forecasts from each origin, at a generous multiple of the range so far.

        Undoing a logarithm can turn one odd month of a dry river into an astronomical flood.
        """
        high, low = np.fmax.accumulate(self.history.values), np.fmin.accumulate(self.history.values)
        return high + _HEADROOM * np.maximum(high - low, np.abs(high))

    def clipped(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """Clip forecasts, which have a row for each of these origins, to the target's bounds."""
        floors = self.floors[origins].reshape(-1, *[1] * (values.ndim - 1))
        return values.clip(floors, self.bounds.high)

    def day(self, position: int) -> str:
        return f"{self.history.target.index[position]:%Y-%m-%d}"
