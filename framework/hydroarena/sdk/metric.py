"""The contract for a score."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

if TYPE_CHECKING:
    import numpy as np

    from hydroarena.sdk.history import History

RMSE = "rmse"
"""The one metric that the framework needs by name: it defines skill, and ranks across studies."""

Role = Literal["headline", "board", "report", "coverage"]


@dataclass(frozen=True, eq=False)
class Scored:
    """One model's forecasts at one horizon, beside what happened. There are no gaps."""

    observed: np.ndarray
    forecast: np.ndarray
    training: History
    n_parameters: int | None = None
    lower: np.ndarray | None = None
    """The interval's bounds. Validation has them only if the objective needs them."""
    upper: np.ndarray | None = None
    level: float = 0.9
    quantiles: np.ndarray | None = None
    """A row for each date, a column for each of `levels`. They are given where `lower` is."""
    levels: np.ndarray | None = None

    @property
    def crps(self) -> np.ndarray:
        """The continuous ranked probability score on each date."""
        from hydroarena.sdk.distribution import crps

        if self.quantiles is None:
            raise ValueError("only the test period has quantiles")
        return crps(self.quantiles, self.observed)


@dataclass(frozen=True)
class Metric:
    """A named score. `compute` raises ValueError, with the reason, where it is undefined."""

    name: str
    compute: Callable[[Scored], float]
    best: Literal["low", "high", "zero"] | None = "low"
    """Which values rank first; None for a figure that cannot rank models."""
    drought_only: bool = False
    title: str = ""
    """Its column's heading in tables for people. By default, the name."""
    meaning: str = ""
    """A sentence for the report's glossary."""
    format: str = ""
    """Decimals, as ".3f" or ".0%"; "error" for those of the RMSE. By default, four digits."""
    role: Role | None = None
    """Where it leads. "report": in the exported leaderboards, and the report's first table of more
    scores. "board": on the boards of several studies too. "headline": in the report's leaderboard
    and the terminal too. "coverage": it is the share of observations inside the interval, and is
    shown beside the interval's level."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"|error|\.\d[f%]", self.format):
            raise ValueError(f'the format of {self.name} must be like ".3f", ".0%" or "error"')
        if self.role not in (None, *get_args(Role)):
            raise ValueError(f"the role of {self.name} must be one of {', '.join(get_args(Role))}")
