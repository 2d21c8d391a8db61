"""Hindcast a model. The same code serves validation, the test period and the real forecast."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.contest.error_quantiles import error_quantiles
from hydroarena.evaluation.contest.fitted import Fitted, Request
from hydroarena.evaluation.contest.hindcast import Experience, Hindcast, NoForecastError
from hydroarena.evaluation.contest.smearing import Smearing
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.history import History

Fit = Callable[[History, bool], Fitted]
"""A function that fits a model to a history. Its flag says whether forecasts will be audited."""

_MOST_CELLS = 60_000  # origins times steps


class Backtest(Hindcast):
    """Walks forward through a task's periods, refitting and collecting out-of-sample forecasts."""

    def __init__(
        self,
        task: Task,
        fit: Fit,
        months: tuple[int, ...] = ALL_MONTHS,
        quantiles_from: int | None = None,
        optimism: float = 1.0,
    ) -> None:
        super().__init__(task, quantiles_from)
        self.fit, self.months, self.optimism = fit, months, optimism
        self.centre = task.steps.blank()
        self.memory: Backtest | None = None
        """Another backtest whose past errors this one uses in place of its own, or None."""
        self.own_quantiles, self.crossed = True, False
        self._smearing: Smearing | None = None
        """The latest fit's, once it is needed."""

    def attempt(self, block: Block, audited: bool = False) -> None:
        """Run a block only to collect errors. A model that cannot be fitted yet skips it."""
        try:
            self.run(block, audited, salvage=block.start >= self.task.split.test.start)
        except LeakError:
            raise
        except Exception:
            pass

    def run(self, block: Block, audited: bool = False, salvage: bool = False) -> Fitted:
        """Fit on the data before the block, and forecast from each of the block's origins.

        With `salvage`, a failure keeps the forecasts made before it, for the ensemble.
        """
        fitted, self._smearing = self.fit(self.task.steps.until(block.start - 1), audited), None
        try:
            for origins in self._batches(block):
                self._issue(fitted, origins, block.start, audited)
        except LeakError:
            raise
        except Exception:
            if salvage:
                self._one_by_one(fitted, block, audited)
            raise
        return fitted

    def in_sample(self, fitted: Fitted) -> np.ndarray | None:
        """Forecast the validation dates in sample, with the model fitted on all of training."""
        split, forecasts = self.task.split, self.task.blank()
        origins = split.validation.origins
        with suppress(Exception):
            scaled = self._ask(fitted, origins, Request(self.task.steps.horizon))
            _, mean = self._means(fitted, origins, split.test.start, scaled.mean)
            forecasts[origins] = self.over_steps(mean, origins)
            return forecasts
        return None

    def _batches(self, block: Block) -> list[np.ndarray]:
        """Split a block's origins into batches, so that their quantiles fit in memory."""
        origins = block.origins
        if not self.wants_quantiles(block.start - 1):
            return [origins]
        return np.array_split(origins, len(origins) * self.task.steps.horizon // _MOST_CELLS + 1)

    def _issue(self, fitted: Fitted, origins: np.ndarray, fitted_on: int, audited: bool) -> None:
        wanted = self.wants_quantiles(fitted_on - 1)
        scaled = self._ask(fitted, origins, Request(self.task.steps.horizon, wanted, audited))
        centre, mean = self._means(fitted, origins, fitted_on, scaled.mean)
        quantiles = None
        if wanted:
            quantiles = self._quantiles(fitted, origins, fitted_on, scaled.quantiles, mean)
        experience = Experience((self.memory or self).step_forecast, fitted_on, self.months)
        self.add(origins, Forecast(mean, quantiles, scaled.traces), experience)
        self.centre[origins] = centre

    def _ask(self, fitted: Fitted, origins: np.ndarray, request: Request) -> Forecast:
        return fitted.forecast(self.task.steps.until(origins[-1]), origins, request)

    def _one_by_one(self, fitted: Fitted, block: Block, audited: bool) -> None:
        for origin in block.origins:
            try:
                self._issue(fitted, np.array([origin]), block.start, audited)
            except (LeakError, NoForecastError):
                raise
            except Exception as error:
                message = f"With data up to {self.task.day(origin)}: {explain(error)}"
                raise NoForecastError(message) from error

    def _means(
        self, fitted: Fitted, origins: np.ndarray, fitted_on: int, scaled: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Back-transform forecasts.

        Return them as they are, and as bias-corrected, bounded means.
        """
        task = self.task.steps
        centre = mean = fitted.transform.inverse(scaled, task.dates[origins])
        if not fitted.transform.linear:
            self._require_finite(scaled, origins, "The model")
            if fitted_on > task.split.warm_up.start:  # before that, there are no errors
                self._smearing = self._smearing or self._smearing_for(fitted, fitted_on)
                mean = self._smearing.mean(origins, scaled)
            centre, mean = _capped(task, centre, origins), _capped(task, mean, origins)
        self._require_finite(mean, origins, "The model")
        return centre, task.clipped(mean, origins)

    def _smearing_for(self, fitted: Fitted, fitted_on: int) -> Smearing:
        task, centres = self.task.steps, (self.memory or self).centre
        earlier = task.scored(Block(1, fitted_on), self.months) & np.isfinite(centres)
        observed = fitted.transform.view(task.until(fitted_on - 1), filled=False).values
        return Smearing(task, fitted.transform, observed, centres, earlier)

    def _quantiles(
        self,
        fitted: Fitted,
        origins: np.ndarray,
        fitted_on: int,
        scaled: np.ndarray | None,
        mean: np.ndarray,
    ) -> np.ndarray:
        task = self.task.steps
        if scaled is None:
            self.own_quantiles = False
            earlier = (self.memory or self).step_forecast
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
        return task.clipped(quantiles, origins)

    def _require_finite(self, values: np.ndarray, origins: np.ndarray, source: str) -> None:
        if not (finite := np.isfinite(values)).all():
            bad = ~finite.reshape(len(origins), -1).all(axis=1)
            day = self.task.day(origins[bad][0])
            raise NoForecastError(f"{source} gave NaN or infinity with data up to {day}.")


def _capped(task: Task, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
    return np.minimum(values, task.ceilings[origins].reshape(-1, *[1] * (values.ndim - 1)))
