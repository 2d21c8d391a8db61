"""A model fitted to some months only, such as `rf@hot`, forecasting several steps ahead."""

from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from hydroarena.calendars import months_of
from hydroarena.evaluation.contest.fitted import FittedModel
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.audit import as_array
from hydroarena.sdk.history import History


class FittedStratum(FittedModel):
    """On the way to a date in its stratum, a forecast may pass through other months.

    A summer fit knows nothing of spring, so those steps come from the same model fitted on the
    whole year. Each run of steps is appended to the history before the next is forecast.
    """

    def __init__(
        self, cache: TransformCache, configuration: Configuration, past: History, audited: bool
    ) -> None:
        super().__init__(cache, configuration, past, audited)
        self._cache, self._configuration, self._past = cache, configuration, past

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray:
        forecasts = super().predict(history, origins, horizon, audited)
        inside = np.isin(months_of(history.dates_ahead(origins, horizon)), self._months)
        entering = inside & ~np.logical_and.accumulate(inside, axis=1)
        for row in np.flatnonzero(entering.any(axis=1)):
            steps = np.flatnonzero(entering[row])[-1] + 1
            known = self.view(history).until(origins[row])
            forecasts[row, :steps] = self._path(known, inside[row, :steps])
        return forecasts

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray | None:
        quantiles = super().quantiles(history, origins, horizon, audited)
        if quantiles is None or horizon == 1:
            return quantiles
        moved = self.predict(history, origins, horizon) - super().predict(history, origins, horizon)
        return quantiles + moved[..., None]

    @cached_property
    def _whole_year(self) -> FittedModel:
        configuration = replace(self._configuration, months=ALL_MONTHS)
        return FittedModel(self._cache, configuration, self._past, audited=False)

    @cached_property
    def _input_means(self) -> np.ndarray:
        """A row for each position in the year, a column for each input."""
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
        """The history followed by forecasts, beside each input's seasonal mean or known values."""
        if not len(path):
            return history
        ahead = history.dates_ahead(np.array([len(history) - 1]), len(path))[0]
        dates = history.target.index.append(pd.DatetimeIndex(ahead))
        inputs = np.vstack([history.inputs, self._input_means[history.seasons_of(ahead)]])
        table = pd.DataFrame(inputs, dates, history.inputs.columns)
        balance, days, basin = history.balance, history.days, history.basin
        if history.known is not None:
            table[history.known.columns] = history.known.iloc[: len(dates)].to_numpy()
        steps = dates
        if days is not None:
            end = history.dates_ahead(np.array([len(history) - 1]), len(path) + 1)[0, -1]
            steps = pd.date_range(days.index[0], end, inclusive="left", unit="us")
        if basin is not None:
            basin = replace(basin, weather=basin.weather.reindex(steps).fillna(basin.known))
        return replace(
            history,
            target=pd.Series(np.append(history.values, path), dates, name=history.target.name),
            inputs=table,
            days=None if days is None else days.reindex(steps),
            basin=basin,
            mask=np.append(history.mask, np.zeros(len(path), dtype=bool)),
            balance=None if balance is None else balance.reindex(balance.index.union(dates)),
        )
