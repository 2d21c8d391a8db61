"""The outcome of a job: one model's tuned settings, forecasts and status on one task."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hydroarena.evaluation.model_id import ModelId

Status = Literal["ok", "failed", "timeout", "leak"]


@dataclass(frozen=True)
class TrialLog:
    settings: dict[str, Any]
    transform: str
    state: Literal["complete", "pruned", "failed"]
    rmse: float | None = None
    """Over the tuning folds and all horizons, if the trial was complete."""
    fold_rmse: list[float | None] = field(default_factory=list)
    message: str = ""


@dataclass(frozen=True)
class FactTable:
    columns: list[str]
    rows: list[list[Any]]


@dataclass(eq=False)
class Outcome:
    """Arrays have a row for each origin, and a column for each step ahead."""

    id: ModelId
    status: Status = "ok"
    message: str = ""
    validated: bool = False
    """True if all went well up to the test period. Only then can it be chosen, or be a member."""
    settings: dict[str, Any] = field(default_factory=dict)
    transform: str | None = None
    members: dict[str, float] = field(default_factory=dict)
    """The ensemble's weights, averaged over the steps."""
    weights: dict[str, list[float]] = field(default_factory=dict)
    """Its weights at each step. Where they are empty, `members` holds at every step."""
    trials: list[TrialLog] = field(default_factory=list)
    optimism: float = 1.0
    """By how much the errors on the tuning folds are estimated to be too small."""
    n_parameters: int | None = None
    description: dict[str, str | float | FactTable] = field(default_factory=dict)
    own_intervals: bool = False
    seconds: float = 0.0
    forecast: np.ndarray | None = None
    """Out-of-sample means, from the warm-up on; NaN before."""
    centre: np.ndarray | None = None
    """The same before bias correction and clipping at zero. Hybrids start from these."""
    in_sample: np.ndarray | None = None
    """The tested model's forecasts of its own training period."""
    quantiles: np.ndarray | None = None
    """For the test origins only, with a third axis for the levels."""

    @property
    def name(self) -> str:
        return str(self.id)
