"""Forecast several steps ahead with a model fitted to some months only, such as `rf@hot`."""

from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from hydroarena.calendars import months_of
from hydroarena.evaluation.contest.fitted import FittedModel, Request
from hydroarena.evaluation.contest.kept_fits import KeptFits
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.asking import as_array
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.history import History, sides_of, with_sides


class FittedStratum(FittedModel):
    """A model fitted to chosen months, whose forecasts may have to pass through other months.

    A summer fit knows nothing of spring, so those steps come from the same model fitted on the
    whole year. Each run of steps is appended to the history before the next is forecast.
    """

    def __init__(
        self,
        cache: TransformCache,
        configuration: Configuration,
        past: History,
        audited: bool,
        kept: KeptFits,
    ) -> None:
        super().__init__(cache, configuration, past, audited, kept)
        self._cache, self._configuration, self._past = cache, configuration, past

    def forecast(self, history: History, origins: np.ndarray, request: Request) -> Forecast:
        direct = super().forecast(history, origins, request)
        mean = direct.mean.copy()
        inside = np.isin(months_of(history.dates_ahead(origins, request.horizon)), self._months)
        entering = inside & ~np.logical_and.accumulate(inside, axis=1)
        for row in np.flatnonzero(entering.any(axis=1)):
            steps = np.flatnonzero(entering[row])[-1] + 1
            known = self.view(history).until(origins[row])
            mean[row, :steps] = self._path(known, inside[row, :steps])
        if direct.quantiles is None:
            return Forecast(mean)
        return Forecast(mean, direct.quantiles + (mean - direct.mean)[..., None])

    @cached_property
    def _whole_year(self) -> FittedModel:
        configuration = replace(self._configuration, months=ALL_MONTHS)
        return FittedModel(self._cache, configuration, self._past, audited=False)

    @cached_property
    def _input_means(self) -> np.ndarray:
        """Each input's seasonal means, with a row for each position in the year."""
        means = [self._past.seasonal_mean(column) for column in self._past.inputs.to_numpy().T]
        return np.nan_to_num(np.reshape(means, (-1, self._past.season_length)).T)

    def _path(self, history: History, inside: np.ndarray) -> np.ndarray:
        path = np.empty(0)
        for in_stratum, run in groupby(inside):
            model = (self._witness or self.model) if in_stratum else self._whole_year.model
            steps = len(list(run))
            extended = self._extended(history, path)
            answer = model.predict(extended.until(len(extended) - 1, ahead=steps), steps)
            path = np.append(path, as_array(answer, (steps,), "predict"))
        return path

    def _extended(self, history: History, path: np.ndarray) -> History:
        """Append forecasts to a history, with each input's seasonal mean or its known values."""
        if not len(path):
            return history
        ahead = history.dates_ahead(np.array([len(history) - 1]), len(path))[0]
        dates = history.target.index.append(pd.DatetimeIndex(ahead))
        inputs = np.vstack([history.inputs, self._input_means[history.seasons_of(ahead)]])
        table = pd.DataFrame(inputs, dates, history.inputs.columns)
        if history.known is not None:
            table[history.known.columns] = history.known.iloc[: len(dates)].to_numpy()
        end = history.dates_ahead(np.array([len(history) - 1]), len(path) + 1)[0, -1]
        longer = replace(
            history,
            target=pd.Series(np.append(history.values, path), dates, name=history.target.name),
            inputs=table,
            mask=np.append(history.mask, np.zeros(len(path), dtype=bool)),
        )
        return with_sides(longer, (side.extended(dates, end) for side in sides_of(history)))
