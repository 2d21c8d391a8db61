"""The outcome of a job: one model's tuned settings, forecasts and status on one task."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from hydroarena.evaluation.forecasts import Forecasts, interval
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.task import Task

Status = Literal["ok", "failed", "timeout", "leak", "partial"]
"""How a job ended. An outside forecast is "partial" if it lacks some test dates."""
Exposure = Literal["none", "seen", "unknown"]
ARRAYS = (
    *("forecast", "centre", "remembered", "in_sample", "quantiles", "stored_interval"),
    *("step_forecast", "step_quantiles", "order"),
)


@dataclass(frozen=True)
class TrialLog:
    settings: dict[str, Any]
    transform: str
    state: Literal["complete", "pruned", "failed"]
    rmse: float | None = None
    """The RMSE over the tuning folds and all lead times, if the trial was complete."""
    fold_rmse: list[float | None] = field(default_factory=list)
    message: str = ""
    loss: float | None = None
    """Under another objective than RMSE, the trial's distance from a perfect score."""


@dataclass(frozen=True)
class FactTable:
    columns: list[str]
    rows: list[list[Any]]
    dated: bool = False
    """True if the first column holds dates, so that a long table can be drawn as a chart."""


@dataclass(eq=False)
class Outcome:
    """The result of one model on one task: its status, tuned settings and forecasts.

    The arrays have a row for each origin, and a column for each lead time.
    """

    id: ModelId
    status: Status = "ok"
    message: str = ""
    validated: bool = False
    """True if it ran without fault up to the test period. Only then can it be chosen or combined.
    """
    exposure: Exposure = "none"
    """Whether it was pretrained on the validation or test dates, or builds on a model that was."""
    pretrained: bool = False
    """True if it learnt from other records, or builds on a model that did."""
    settings: dict[str, Any] = field(default_factory=dict)
    transform: str | None = None
    members: dict[str, float] = field(default_factory=dict)
    """The ensemble's weights, averaged over the steps."""
    weights: dict[str, list[float]] = field(default_factory=dict)
    """The ensemble's weights at each lead time. If empty, `members` holds at every lead time."""
    trials: list[TrialLog] = field(default_factory=list)
    optimism: float = 1.0
    """The factor by which tuning is estimated to have understated the errors on its own folds."""
    n_parameters: int | None = None
    description: dict[str, str | float | FactTable] = field(default_factory=dict)
    own_intervals: bool = False
    outside: bool = False
    """Whether the forecasts were made elsewhere. They may then have no quantiles."""
    random: bool = False
    """True if its tuning or its fit drew random numbers, so that another seed may change it."""
    seconds: float = 0.0
    forecast: np.ndarray | None = None
    """Out-of-sample means, from the warm-up on; NaN before."""
    centre: np.ndarray | None = None
    """The forecasts before bias correction and bounds. Hybrids start from these."""
    remembered: np.ndarray | None = None
    """Under frequent refits, `centre` from a backtest with few refits. Hybrids learn its errors."""
    in_sample: np.ndarray | None = None
    """The tested model's forecasts of its own training period."""
    quantiles: np.ndarray | None = None
    """Quantiles for the test origins, and for those of validation if the objective needs them."""
    stored_interval: np.ndarray | None = None
    """A job of result format 1 has no quantiles, only the two ends of each test interval."""
    step_forecast: np.ndarray | None = None
    step_quantiles: np.ndarray | None = None
    """If the target is a total or a mean, the forecasts of its single steps."""
    order: np.ndarray | None = None
    """For a forecast of the real future, the rank order of its traces."""

    @property
    def name(self) -> str:
        return str(self.id)

    @property
    def eligible(self) -> bool:
        """True if the model may be chosen, or be a member of the ensemble."""
        return self.validated and self.exposure != "seen"

    @property
    def forecasts(self) -> Forecasts:
        assert self.forecast is not None
        return Forecasts(self.forecast, self.quantiles, self.n_parameters)

    @property
    def steps(self) -> Forecasts:
        """The forecasts of single steps, whatever the target."""
        if self.step_forecast is None:
            return self.forecasts
        return Forecasts(self.step_forecast, self.step_quantiles, self.n_parameters)

    def without_arrays(self) -> "Outcome":
        emptied: dict[str, Any] = dict.fromkeys(ARRAYS)
        return replace(self, **emptied)

    def interval(self, task: Task, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper bound of each test forecast, with NaN at other origins."""
        lower, upper, origins = task.blank(), task.blank(), task.split.test.origins
        mean = self.forecasts.mean[origins]
        if self.stored_interval is not None:
            lower[origins] = np.minimum(self.stored_interval[..., 0], mean)
            upper[origins] = np.maximum(self.stored_interval[..., 1], mean)
        elif self.quantiles is not None:
            quantiles = self.quantiles[-len(origins) :]
            lower[origins], upper[origins] = interval(task, origins, mean, quantiles, level)
        return lower, upper
