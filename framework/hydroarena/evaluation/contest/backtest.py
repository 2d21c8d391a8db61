"""The one backtest, for validation, for the test period and for the real future."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.contest.fitted import Fitted
from hydroarena.evaluation.contest.spread import seasonal_spread
from hydroarena.evaluation.contest.transforming import FittedTransform
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.history import History

Fit = Callable[[History, bool], Fitted]
"""Fits on a past, and says whether the forecasts will be audited."""

_NODES = 24
_HEADROOM = 3  # times the range of the record up to the origin


class NoForecastError(Exception):
    """A model could not forecast from one of the origins."""


class Backtest:
    """Walks forward through a task's blocks, gathering out-of-sample forecasts."""

    def __init__(self, task: Task, fit: Fit, months: tuple[int, ...] = ALL_MONTHS) -> None:
        self.task, self._fit, self._months = task, fit, months
        self.centre, self.forecast = task.blank(), task.blank()

    def warm_up(self) -> None:
        """The warm-up is not scored, so a model that needs a longer past may sit it out."""
        with suppress(Exception):
            self.run(self.task.split.warm_up)

    def run(self, block: Block, audited: bool = False, salvage: bool = False) -> Fitted:
        """Fit on the block's past and forecast from its origins.

        With `salvage`, a failure keeps the forecasts made before it, for the ensemble.
        """
        fitted = self._fit(self.task.until(block.start - 1), audited)
        try:
            self._record(fitted, block.origins, block.start, audited)
        except LeakError:
            raise
        except Exception:
            if salvage:
                self._one_by_one(fitted, block, audited)
            raise
        return fitted

    def in_sample(self, fitted: Fitted) -> np.ndarray:
        """The forecasts of the validation dates by the model fitted on all of training."""
        split, forecasts = self.task.split, self.task.blank()
        origins = split.validation.origins
        forecasts[origins] = self._predict(fitted, origins, split.test.start, False)[1]
        return forecasts

    def own_quantiles(self, fitted: Fitted, block: Block, levels: np.ndarray) -> np.ndarray | None:
        task, origins = self.task, block.origins
        scaled = fitted.quantiles(task.until(origins[-1]), origins, task.horizon, levels)
        if scaled is None:
            return None
        self._require_finite(scaled, origins, "predict_quantiles")
        quantiles = fitted.transform.inverse(scaled, task.dates[origins, :, None])
        if not fitted.transform.linear:
            quantiles = self._capped(quantiles, origins)
        self._require_finite(quantiles, origins, "The transform")
        return self._clipped(quantiles, block.start)

    def _record(self, fitted: Fitted, origins: np.ndarray, fitted_on: int, audited: bool) -> None:
        self.centre[origins], self.forecast[origins] = self._predict(
            fitted, origins, fitted_on, audited
        )

    def _one_by_one(self, fitted: Fitted, block: Block, audited: bool) -> None:
        for origin in block.origins:
            try:
                self._record(fitted, np.array([origin]), block.start, audited)
            except (LeakError, NoForecastError):
                raise
            except Exception as error:
                message = f"At the origin {self.task.day(origin)}: {explain(error)}"
                raise NoForecastError(message) from error

    def _predict(
        self, fitted: Fitted, origins: np.ndarray, fitted_on: int, audited: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        task = self.task
        scaled = fitted.predict(task.until(origins[-1]), origins, task.horizon, audited)
        centre = mean = fitted.transform.inverse(scaled, task.dates[origins])
        if not fitted.transform.linear:
            self._require_finite(scaled, origins, "The model")
            mean = self._smeared(scaled, origins, fitted.transform, fitted_on)
            centre, mean = self._capped(centre, origins), self._capped(mean, origins)
        self._require_finite(mean, origins, "The model")
        return centre, self._clipped(mean, fitted_on)

    def _smeared(
        self,
        scaled: np.ndarray,
        origins: np.ndarray,
        transform: FittedTransform,
        fitted_on: int,
    ) -> np.ndarray:
        """Duan's smearing: the mean of the back-transformed forecast plus each earlier error."""
        task = self.task
        earlier = task.scored(Block(1, fitted_on), self._months) & np.isfinite(self.centre)
        pairs = np.array([task.observed[earlier], self.centre[earlier]])
        errors = task.blank()
        errors[earlier] = np.subtract(*transform.forward(pairs, task.dates[earlier]))
        shocks = np.zeros((*scaled.shape, _NODES))
        for step, rows in enumerate(earlier.T):
            if rows.sum() < _NODES // 2:
                continue
            past = errors[rows, step] - errors[rows, step].mean()
            months = task.months[rows, step]
            sizes = seasonal_spread(past, months).by_month
            if sizes.any():
                ranks = (np.arange(_NODES) + 0.5) / _NODES * (len(past) - 1)
                shape = np.interp(ranks, np.arange(len(past)), np.sort(past / sizes[months]))
                shocks[:, step] = sizes[task.months[origins, step], None] * (shape - shape.mean())
        return transform.inverse(scaled[..., None] + shocks, task.dates[origins, :, None]).mean(
            axis=-1
        )

    def _capped(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """Undoing a logarithm can turn one odd month of a dry river into an astronomical flood."""
        record = self.task.history.values
        high, low = np.fmax.accumulate(record)[origins], np.fmin.accumulate(record)[origins]
        ceiling = high + _HEADROOM * np.maximum(high - low, np.abs(high))
        return np.minimum(values, ceiling.reshape(-1, *[1] * (values.ndim - 1)))

    def _clipped(self, values: np.ndarray, fitted_on: int) -> np.ndarray:
        """What has never been negative is not forecast to be."""
        history = self.task.history
        signed = history.index is not None or (history.values[:fitted_on] < 0).any()
        return values if signed else np.maximum(values, 0)

    def _require_finite(self, values: np.ndarray, origins: np.ndarray, source: str) -> None:
        bad = ~np.isfinite(values).reshape(len(origins), -1).all(axis=1)
        if bad.any():
            day = self.task.day(origins[bad][0])
            raise NoForecastError(f"{source} gave NaN or infinity at the origin {day}.")
