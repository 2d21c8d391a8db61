"""A model fitted on a past, with the transform and the gap filling that surround it."""

from copy import deepcopy
from dataclasses import replace
from typing import Protocol

import numpy as np

from hydroarena.calendars import months_of
from hydroarena.evaluation.contest.transforming import FittedTransform, TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.audit import as_array, audit, has_fast_path
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History


class Fitted(Protocol):
    """Forecasts on a transformed scale. `history` ends at the last origin."""

    @property
    def transform(self) -> FittedTransform: ...

    @property
    def model(self) -> Forecaster | None: ...

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray: ...

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None: ...


class FittedModel:
    def __init__(
        self,
        cache: TransformCache,
        configuration: Configuration,
        past: History,
        audited: bool,
    ) -> None:
        self._months = configuration.months
        self._fitted_on = len(past)
        self.transform = cache(configuration.transform, past)
        self.model = configuration.model(**deepcopy(configuration.settings))
        self.model.seed = configuration.seed
        self.model.fit(self._view(past).until(len(past) - 1))
        self._witness = deepcopy(self.model) if audited and has_fast_path(self.model) else None

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray:
        view = self._view(history)
        answer: object
        if has_fast_path(self.model):
            own = view.until(len(view) - 1)  # the audit must not see what the model may do to it
            answer = self.model.predict_many(own, origins.copy(), horizon)
        else:
            answer = [
                as_array(self.model.predict(view.until(origin), horizon), (horizon,), "predict")
                for origin in origins
            ]
        forecasts = as_array(answer, (len(origins), horizon), "predict_many")
        if audited:
            self.transform.audit(history)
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

    def _view(self, history: History) -> History:
        view = self.transform.view(history, filled=not self.model.accepts_gaps)
        if self._months == ALL_MONTHS:
            return view
        in_stratum = np.isin(months_of(view.target.index.to_numpy()), self._months)
        return replace(view, mask=view.mask & in_stratum)
