"""A target that is the total or the mean of several coming steps, such as a season's inflow."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydroarena.calendars import STEP_NAMES
from hydroarena.units import Measure


@dataclass(frozen=True)
class Window:
    kind: Literal["total", "mean"]
    length: int

    def __str__(self) -> str:
        return f"{self.kind}-{self.length}"

    @property
    def factor(self) -> int:
        """What the window gives if each of its steps is 1."""
        return self.length if self.kind == "total" else 1

    def over(self, values: np.ndarray) -> np.ndarray:
        """Each whole window along the last axis. One that holds a NaN is NaN."""
        sums = sliding_window_view(values, self.length, axis=-1).sum(axis=-1)
        return sums if self.kind == "total" else sums / self.length

    def trailing(self, values: np.ndarray) -> np.ndarray:
        """For each position, the window that ends there: when it becomes known."""
        return self.over(np.append(np.full(self.length - 1, np.nan), values))

    def unit(self, of_steps: str, season_length: int) -> str:
        """Depths add up to a depth. Rates, such as m3/s, add up to a rate times a time."""
        if self.kind == "mean":
            return of_steps
        return Measure(of_steps).summed(STEP_NAMES[season_length])

    def words(self, season_length: int) -> str:
        return f"{self.kind} of {self.length} {STEP_NAMES[season_length]}s"
