"""A model fitted on a past, with the transform and the gap filling that surround it."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from hydroarena.calendars import months_of
from hydroarena.evaluation.entry import Candidate
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.audit import as_array, audit, has_fast_path
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.gaps import Filler
from hydroarena.sdk.history import History
from hydroarena.sdk.transform import Transform


class Scale:
    """A transform fitted on a past, for arrays of any shape whose dates broadcast to it."""

    def __init__(self, transform: type[Transform], past: History) -> None:
        self.linear = transform.linear
        self._transform = transform()
        self._transform.fit(past.until(len(past) - 1))

    def forward(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return self._apply(self._transform.forward, values, dates)

    def inverse(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return self._apply(self._transform.inverse, values, dates)

    @staticmethod
    def _apply(
        function: Callable[[pd.Series], pd.Series], values: np.ndarray, dates: np.ndarray
    ) -> np.ndarray:
        index = pd.DatetimeIndex(np.broadcast_to(dates, values.shape).ravel())
        answer = function(pd.Series(values.ravel(), index))
        return as_array(answer, (values.size,), "a transform").reshape(values.shape)


class Fitted(Protocol):
    """Forecasts on a transformed scale. `history` ends at the last origin."""

    @property
    def scale(self) -> Scale: ...

    @property
    def model(self) -> Forecaster | None: ...

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray: ...

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None: ...


class FittedModel:
    def __init__(self, candidate: Candidate, past: History, audited: bool) -> None:
        self._months = candidate.months
        self._fitted_on = len(past)
        self.scale = Scale(candidate.transform, past)
        self.model = candidate.model(**deepcopy(candidate.settings))
        self.model.seed = candidate.seed
        self._fill = Filler(self._scaled(past))
        self.model.fit(self._view(past))
        self._witness = deepcopy(self.model) if audited and has_fast_path(self.model) else None

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray:
        view = self._view(history)
        own = view.until(len(view) - 1)
        if has_fast_path(self.model):
            answer = self.model.predict_many(own, origins.copy(), horizon)
        else:
            answer = [
                as_array(self.model.predict(view.until(origin), horizon), (horizon,), "predict")
                for origin in origins
            ]
        forecasts = as_array(answer, (len(origins), horizon), "predict_many")
        if audited and self._witness is not None:
            audit(self._witness, view, origins, forecasts, self._fitted_on)
        return forecasts

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        # The witness has never been shown the test period, whatever predict_many may keep of it.
        view, model, rows = self._view(history), self._witness or self.model, []
        for origin in origins:
            answer = model.predict_quantiles(view.until(origin), horizon, levels.copy())
            if answer is None:
                return None
            rows.append(as_array(answer, (horizon, len(levels)), "predict_quantiles"))
        return np.sort(rows, axis=-1)

    def _scaled(self, history: History) -> History:
        index = history.target.index
        values = self.scale.forward(history.values, index.to_numpy())
        return replace(history, target=pd.Series(values, index, name=history.target.name))

    def _view(self, history: History) -> History:
        """The history as the model sees it."""
        view = self._scaled(history)
        if not self.model.accepts_gaps:
            view = self._fill(view)
        if self._months != ALL_MONTHS:
            in_stratum = np.isin(months_of(view.target.index.to_numpy()), self._months)
            view = replace(view, mask=view.mask & in_stratum)
        return view.until(len(view) - 1)
