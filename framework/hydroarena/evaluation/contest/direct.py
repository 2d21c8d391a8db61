"""Hindcast a direct model, which forecasts a season's volume without forecasting its months."""

from copy import deepcopy
from typing import Any

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.contest.hindcast import NoForecastError, rounded
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.split import Block
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.forecaster import is_random
from hydroarena.sdk.season import issue_day
from hydroarena.sdk.season_forecaster import SeasonForecaster, asked, season_record


class DirectBacktest:
    """Refits the model at every issue date, on a history that ends there."""

    def __init__(self, task: SeasonTask, configuration: Configuration) -> None:
        self.task, self._configuration = task, configuration
        self.forecast = task.blank()
        self.quantiles = np.full((task.split.test.stop - 1, 1, len(LEVELS)), np.nan)
        self._latest: dict[int, tuple[int, SeasonForecaster]] = {}

    def run(self, block: Block) -> "DirectBacktest":
        """Forecast from the block's issue dates."""
        self.issue(block.origins[self.task.issued[block.origins]])
        return self

    def issue(self, origins: np.ndarray) -> None:
        task = self.task
        for origin in origins[np.isfinite(task.flowed[origins])]:
            try:
                mean, quantiles = self._ask(origin)
            except Exception as error:
                message = f"With data up to {task.day(origin)}: {explain(error)}"
                raise NoForecastError(message) from error
            row, flowed = np.array([origin]), task.flowed[origin]
            self.forecast[row] = task.clipped(flowed + mean.reshape(1, 1), row)
            spread = rounded(flowed + np.sort(quantiles).reshape(1, 1, -1))
            self.quantiles[task.from_end(row)] = task.clipped(spread, row)

    def hand_to(self, outcome: Outcome) -> None:
        """Share the forecast arrays with the outcome, which then sees all later additions too."""
        first = self.task.split.validation.start - 1
        outcome.forecast, outcome.quantiles = self.forecast, self.quantiles[first:]

    @property
    def n_parameters(self) -> int | None:
        counts = [model.n_parameters for _, model in self._latest.values()]
        return max((count for count in counts if count is not None), default=None)

    @property
    def random(self) -> bool:
        return any(is_random(model) for _, model in self._latest.values())

    def describe(self) -> dict[str, Any]:
        """Describe the latest fit of each issue month, with its issue date in each title."""
        fits = (self._latest[m] for m in self.task.season.issue_months if m in self._latest)
        return {
            f"{issue_date(self.task, origin)}: {title}": fact
            for origin, model in fits
            for title, fact in model.describe().items()
        }

    def _ask(self, origin: int) -> tuple[np.ndarray, np.ndarray]:
        model = self._configuration.model(**deepcopy(self._configuration.settings))
        assert isinstance(model, SeasonForecaster)
        model.seed = self._configuration.seed
        record = season_record(self.task.steps.history.until(origin))
        mean, quantiles = asked(model, record, LEVELS)
        self._latest[int(self.task.months[origin, 0])] = origin, model
        return mean, quantiles


def issue_date(task: SeasonTask, origin: int) -> str:
    """Write the issue date that follows an origin, such as "1 April 2023"."""
    return f"{issue_day(task.months[origin, 0])} {task.steps.dates[origin, 0].astype('M8[Y]')}"
