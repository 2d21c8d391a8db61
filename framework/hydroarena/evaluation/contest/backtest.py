"""The one backtest, for validation, for the test period and for the real future."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.contest.error_quantiles import error_quantiles
from hydroarena.evaluation.contest.fitted import Fitted, Request
from hydroarena.evaluation.contest.smearing import smeared_mean
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.history import History

Fit = Callable[[History, bool], Fitted]
"""Fits on a past, and says whether the forecasts will be audited."""

_HEADROOM = 3  # times the range of the record up to the origin, or its highest value if larger


class NoForecastError(Exception):
    """A model could not forecast from one of the origins."""


@dataclass(eq=False)
class Backtest:
    """Walks forward through a task's blocks, gathering out-of-sample forecasts."""

    task: Task
    fit: Fit
    months: tuple[int, ...] = ALL_MONTHS
    quantiles_from: int | None = None
    """The start of the first block that needs quantiles. None where no block does."""
    optimism: float = 1.0
    memory: "Backtest | None" = None
    """The backtest whose errors this one learns from, if not its own."""
    own_quantiles: bool = field(default=True, init=False)
    crossed: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        task = self.task
        self.centre, self.forecast = task.steps.blank(), task.blank()
        self.quantiles: np.ndarray | None = None
        if self.quantiles_from is not None:
            origins = task.split.test.stop - self.quantiles_from
            self.quantiles = np.full((origins, task.horizon, len(LEVELS)), np.nan)

    def attempt(self, block: Block, audited: bool = False) -> None:
        """Run a block that only supplies errors. A model that cannot be fitted yet sits it out."""
        try:
            self.run(block, audited, salvage=block.start >= self.task.split.test.start)
        except LeakError:
            raise
        except Exception:
            pass

    def run(self, block: Block, audited: bool = False, salvage: bool = False) -> Fitted:
        """Fit on the block's past and forecast from its origins.

        With `salvage`, a failure keeps the forecasts made before it, for the ensemble.
        """
        fitted = self.fit(self.task.steps.until(block.start - 1), audited)
        try:
            self._issue(fitted, block.origins, block.start, audited)
        except LeakError:
            raise
        except Exception:
            if salvage:
                self._one_by_one(fitted, block, audited)
            raise
        return fitted

    def in_sample(self, fitted: Fitted) -> np.ndarray | None:
        """The forecasts of the validation dates by the model fitted on all of training."""
        split, forecasts = self.task.split, self.task.blank()
        origins = split.validation.origins
        with suppress(Exception):
            scaled = self._ask(fitted, origins, Request(self.task.steps.horizon))
            forecasts[origins] = self._means(fitted, origins, split.test.start, scaled.mean)[1]
            return forecasts
        return None

    def _issue(self, fitted: Fitted, origins: np.ndarray, fitted_on: int, audited: bool) -> None:
        task = self.task
        wanted = self.quantiles is not None and fitted_on >= (self.quantiles_from or 0)
        # The quantiles of single steps do not add up to those of a window.
        request = Request(task.steps.horizon, wanted and not task.window, audited)
        scaled = self._ask(fitted, origins, request)
        centre, mean = self._means(fitted, origins, fitted_on, scaled.mean)
        if self.quantiles is not None and wanted:
            quantiles = self._quantiles(fitted, origins, fitted_on, scaled.quantiles, mean)
            self.quantiles[self.task.from_end(origins)] = quantiles
        self.centre[origins], self.forecast[origins] = centre, mean

    def _ask(self, fitted: Fitted, origins: np.ndarray, request: Request) -> Forecast:
        return fitted.forecast(self.task.steps.until(origins[-1]), origins, request)

    def _one_by_one(self, fitted: Fitted, block: Block, audited: bool) -> None:
        for origin in block.origins:
            try:
                self._issue(fitted, np.array([origin]), block.start, audited)
            except (LeakError, NoForecastError):
                raise
            except Exception as error:
                message = f"At the origin {self.task.day(origin)}: {explain(error)}"
                raise NoForecastError(message) from error

    def _means(
        self, fitted: Fitted, origins: np.ndarray, fitted_on: int, scaled: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The forecast as it comes back from the transform, and the mean within the bounds.

        A window's mean is that of its steps' means. The first array keeps the single steps.
        """
        task, window = self.task.steps, self.task.window
        centre = mean = fitted.transform.inverse(scaled, task.dates[origins])
        if not fitted.transform.linear:
            self._require_finite(scaled, origins, "The model")
            centres = (self.memory or self).centre
            earlier = task.scored(Block(1, fitted_on), self.months) & np.isfinite(centres)
            mean = smeared_mean(task, fitted.transform, centres, earlier, origins, scaled)
            centre, mean = _capped(task, centre, origins), _capped(task, mean, origins)
        self._require_finite(mean, origins, "The model")
        mean = task.clipped(mean, origins)
        return centre, window.over(mean) if window else mean

    def _quantiles(
        self,
        fitted: Fitted,
        origins: np.ndarray,
        fitted_on: int,
        scaled: np.ndarray | None,
        mean: np.ndarray,
    ) -> np.ndarray:
        task = self.task
        if scaled is None:
            self.own_quantiles = False
            earlier = (self.memory or self).forecast
            quantiles = error_quantiles(
                task, earlier, self.optimism, self.months, fitted_on, origins, mean
            )
        else:
            self._require_finite(scaled, origins, "predict_quantiles")
            falls = -np.diff(scaled) > 1e-9 * np.abs(scaled).max(axis=-1, keepdims=True)
            self.crossed |= bool(falls.any())
            quantiles = fitted.transform.inverse(np.sort(scaled), task.dates[origins, :, None])
        if scaled is None or not fitted.transform.linear:
            quantiles = np.maximum(
                _capped(task, quantiles, origins), np.minimum(quantiles, mean[..., None])
            )
        self._require_finite(quantiles, origins, "The transform")
        return task.clipped(rounded(quantiles), origins)

    def _require_finite(self, values: np.ndarray, origins: np.ndarray, source: str) -> None:
        bad = ~np.isfinite(values).reshape(len(origins), -1).all(axis=1)
        if bad.any():
            day = self.task.day(origins[bad][0])
            raise NoForecastError(f"{source} gave NaN or infinity at the origin {day}.")


def _capped(task: Task, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """Undoing a logarithm can turn one odd month of a dry river into an astronomical flood."""
    record = task.history.values
    high, low = np.fmax.accumulate(record)[origins], np.fmin.accumulate(record)[origins]
    ceiling = high + _HEADROOM * np.maximum(high - low, np.abs(high))
    return np.minimum(values, ceiling.reshape(-1, *[1] * (values.ndim - 1)))


def rounded(quantiles: np.ndarray) -> np.ndarray:
    """Quantiles to a ten-millionth of their 90% range, which halves their size in a job's file."""
    width = quantiles[..., LEVELS == 0.95] - quantiles[..., LEVELS == 0.05]
    unit = np.ldexp(1.0, np.frexp(width)[1] - 25)
    return np.where(width > 0, np.round(quantiles / unit) * unit, quantiles)
