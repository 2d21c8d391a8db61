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
        """The window's value if each step is 1: its length for a total, and 1 for a mean."""
        return self.length if self.kind == "total" else 1

    def over(self, values: np.ndarray) -> np.ndarray:
        """Sum or average each complete window along the last axis. One that holds a NaN is NaN."""
        sums = sliding_window_view(values, self.length, axis=-1).sum(axis=-1)
        return sums if self.kind == "total" else sums / self.length

    def trailing(self, values: np.ndarray) -> np.ndarray:
        """Sum or average the window that ends at each position, which is when it becomes known."""
        return self.over(np.append(np.full(self.length - 1, np.nan), values))

    def unit(self, of_steps: str, season_length: int) -> str:
        """Return the window's unit.

        A sum of depths is a depth, and a sum of rates is rate x time.
        """
        if self.kind == "mean":
            return of_steps
        return Measure(of_steps).summed(STEP_NAMES[season_length])

    def words(self, season_length: int) -> str:
        return f"{self.kind} of {self.length} {STEP_NAMES[season_length]}s"
