"""The contract for a score."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import numpy as np

    from hydroarena.sdk.history import History


@dataclass(frozen=True, eq=False)
class Scored:
    """One model's forecasts at one horizon, beside what happened. There are no gaps."""

    observed: np.ndarray
    forecast: np.ndarray
    training: History
    n_parameters: int | None = None
    lower: np.ndarray | None = None
    """The interval's bounds. Only the test period has them."""
    upper: np.ndarray | None = None
    level: float = 0.9


@dataclass(frozen=True)
class Metric:
    """A named score. `compute` raises ValueError, with the reason, where it is undefined."""

    name: str
    compute: Callable[[Scored], float]
    best: Literal["low", "high", "zero"] | None = "low"
    """Which values rank first; None for a figure that cannot rank models."""
    drought_only: bool = False
