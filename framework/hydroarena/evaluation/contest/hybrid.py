"""A+B: B forecasts A's one-step errors on A's scale, and the forecast is the sum."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydroarena.evaluation.contest.fitted import FittedModel
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History
from hydroarena.sdk.transform import Transform

FEWEST_ERRORS = 24


@dataclass(frozen=True, eq=False)
class Base:
    """Model A, through its out-of-sample forecasts. In-sample errors would be far too small."""

    task: Task
    transform: type[Transform]
    centre: np.ndarray
    cache: TransformCache = field(default_factory=TransformCache)
    _errors: dict[tuple[int, int], History] = field(default_factory=dict)

    def errors(self, history: History, past: History) -> History:
        """A's one-step errors from the warm-up to the end of `history`, on the scale of `past`."""
        key = len(history), len(past)
        if key not in self._errors:
            if len(self._errors) > 32:
                self._errors.clear()
            self._errors[key] = self._computed(history, past)
        return self._errors[key]

    def _computed(self, history: History, past: History) -> History:
        transform = self.cache(self.transform, past)
        start = self.task.split.warm_up.start
        index = history.target.index[start:]
        dates = index.to_numpy()
        forecasts = transform.forward(self.centre[start - 1 : len(history) - 1, 0], dates)
        errors = transform.forward(history.values[start:], dates) - forecasts
        return History(
            target=pd.Series(errors, index, name="error"),
            inputs=history.inputs.iloc[start:],
            season_length=history.season_length,
            mask=np.isfinite(errors),
        )


class FittedHybrid:
    """Until A has made enough errors to learn from, this is A alone."""

    def __init__(
        self,
        base: Base,
        cache: TransformCache,
        configuration: Configuration,
        past: History,
        audited: bool,
    ) -> None:
        self._base, self._past, self._fitted_on = base, past, len(past)
        self._start = base.task.split.warm_up.start
        self.transform = base.cache(base.transform, past)
        errors = base.errors(past, past)
        count = int(errors.mask.sum())
        self._second = (
            FittedModel(cache, configuration, errors, audited) if count >= FEWEST_ERRORS else None
        )
        self.model = None if self._second is None else self._second.model
        if self._second is None and len(past) >= base.task.split.test.start:
            raise ValueError(
                f"the first model made {count} out-of-sample errors in training, and the second "
                f"needs {FEWEST_ERRORS}; use a longer record"
            )

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray:
        forecasts = self._first(origins)
        return (
            forecasts
            if self._second is None
            else forecasts + self._correction(self._second, history, origins, audited)
        )

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        if self._second is None:
            return None
        errors = self._base.errors(history, self._past)
        scaled = self._second.quantiles(errors, origins - self._start, horizon, levels)
        if scaled is None:
            return None
        quantiles = self._second.transform.inverse(scaled, self._base.task.dates[origins, :, None])
        correction = self._correction(self._second, history, origins, False)[..., None]
        spread = (quantiles - correction) * self._growth()[:, None]
        return self._first(origins)[..., None] + correction + spread

    def _first(self, origins: np.ndarray) -> np.ndarray:
        return self.transform.forward(self._base.centre[origins], self._base.task.dates[origins])

    def _correction(
        self, second: FittedModel, history: History, origins: np.ndarray, audited: bool
    ) -> np.ndarray:
        task = self._base.task
        errors = self._base.errors(history, self._past)
        scaled = second.predict(errors, origins - self._start, task.horizon, audited)
        return second.transform.inverse(scaled, task.dates[origins])

    def _growth(self) -> np.ndarray:
        """How A's past errors grew with the horizon. B knows only those of one step."""
        task, rows = self._base.task, np.arange(self._start - 1, self._fitted_on - 1)
        observed = np.where(task.positions[rows] < self._fitted_on, task.observed[rows], np.nan)
        errors = self.transform.forward(observed, task.dates[rows]) - self._first(rows)
        sizes = np.sqrt(np.nanmean(errors**2, axis=0))
        return sizes / sizes[0] if sizes[0] > 0 else np.ones(task.horizon)
