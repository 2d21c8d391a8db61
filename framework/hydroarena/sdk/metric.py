"""The classes for defining a score: `Metric`, and the `Scored` forecasts that it is given."""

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
    """The input of a metric: one model's forecasts at one lead time, with the observations.

    The arrays have one entry for each scored date, and no gaps.

    Args:
        observed: The observed values.
        forecast: The forecast means.
        training: The training period, for scores that need a scale or a climatology.
        n_parameters: The model's number of fitted parameters, if it is known.
        lower: The lower bounds of the prediction interval.
        upper: The upper bounds of the prediction interval.
        level: The interval's nominal coverage.
        quantiles: The forecast quantiles.
        levels: The non-exceedance probabilities of those quantiles.

    Examples:
        >>> def bias(scored: Scored) -> float:
        ...     return float(np.mean(scored.forecast - scored.observed))
    """

    observed: np.ndarray
    forecast: np.ndarray
    training: History
    n_parameters: int | None = None
    lower: np.ndarray | None = None
    """The interval's lower bounds. In validation they are given only if the objective needs them.
    """
    upper: np.ndarray | None = None
    level: float = 0.9
    quantiles: np.ndarray | None = None
    """A row for each date, and a column for each of `levels`. They are given whenever `lower` is.
    """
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
    """A score that studies compute for every model. Register it with the hook `hydroarena_metrics`.

    Args:
        name: The name used in options and as the column in output tables.
        compute: A function from `Scored` to the score. Where the score is undefined, it raises
            ValueError with the reason.
        best: Whether "low", "high" or "zero" is best; None if the score cannot rank models.
        drought_only: If true, the score is computed only for drought indices.
        title: The heading in reports.
        meaning: A sentence for the report's glossary.
        format: How to print the score.
        role: Which main tables show it.

    Examples:
        >>> worst = Metric(
        ...     "worst", lambda s: abs(s.forecast - s.observed).max(), title="Largest error"
        ... )
    """

    name: str
    compute: Callable[[Scored], float]
    best: Literal["low", "high", "zero"] | None = "low"
    """Which values rank first; None for a figure that cannot rank models."""
    drought_only: bool = False
    title: str = ""
    """The column heading in reports and the terminal. By default, the name."""
    meaning: str = ""
    """A sentence for the report's glossary."""
    format: str = ""
    """A format like ".3f" or ".0%", or "error" for the RMSE's decimals. By default, four digits."""
    role: Role | None = None
    """Which main tables show the metric.

    - "report": the exported leaderboards, and the report's first table of further scores.
    - "board": those, and the boards of several studies.
    - "headline": those, the report's leaderboard and the terminal.
    - "coverage": it is the share of observations inside the interval, and is shown beside the
      interval's level.
    """

    def __post_init__(self) -> None:
        if not re.fullmatch(r"|error|\.\d[f%]", self.format):
            raise ValueError(f'the format of {self.name} must be like ".3f", ".0%" or "error"')
        if self.role not in (None, *get_args(Role)):
            raise ValueError(f"the role of {self.name} must be one of {', '.join(get_args(Role))}")
