"""A model fitted on a past, with the transform and the gap filling that surround it."""

from copy import deepcopy
from dataclasses import replace
from typing import Protocol

import numpy as np

from hydroarena.calendars import months_of
from hydroarena.evaluation.contest.transforming import FittedTransform, TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.audit import MEANS, QUANTILES, Method, audit, audit_known
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History


class Fitted(Protocol):
    """Forecasts on a transformed scale. `history` ends at the last origin."""

    @property
    def transform(self) -> FittedTransform: ...

    @property
    def model(self) -> Forecaster | None: ...

    @property
    def n_parameters(self) -> int | None: ...

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray: ...

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray | None:
        """None if the model has no distribution of its own."""


class FittedModel:
    def __init__(
        self, cache: TransformCache, configuration: Configuration, past: History, audited: bool
    ) -> None:
        self._months, self._fitted_on = configuration.months, len(past)
        self.transform = cache(configuration.transform, past)
        self.model = configuration.model(**deepcopy(configuration.settings))
        self.model.seed = configuration.seed
        self.model.fit(self.view(past).until(len(past) - 1, ahead=0))
        fast = MEANS.is_fast(self.model) or QUANTILES.is_fast(self.model)
        # A copy that is never shown a value beyond an origin, whatever a fast path may keep.
        watched = fast or past.known is not None
        self._witness = deepcopy(self.model) if audited and watched else None

    @property
    def n_parameters(self) -> int | None:
        count = self.model.n_parameters
        return None if count is None else int(count) + self.transform.n_parameters

    def predict(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray:
        forecasts = self._ask(MEANS, history, origins, horizon, audited)
        assert forecasts is not None
        if audited:
            self.transform.audit(history)
        return forecasts

    def quantiles(
        self, history: History, origins: np.ndarray, horizon: int, audited: bool = False
    ) -> np.ndarray | None:
        return self._ask(QUANTILES, history, origins, horizon, audited)

    def view(self, history: History) -> History:
        """The history as the model sees it. It is shared: hand the model only its `until`."""
        view = self.transform.view(history, filled=not self.model.accepts_gaps)
        if self._months == ALL_MONTHS:
            return view
        in_stratum = np.isin(months_of(view.target.index.to_numpy()), self._months)
        return replace(view, mask=view.mask & in_stratum)

    def _ask(
        self, method: Method, history: History, origins: np.ndarray, horizon: int, audited: bool
    ) -> np.ndarray | None:
        view, fast = self.view(history), method.is_fast(self.model)
        if fast:
            answer = method.at_once(self.model, view.until(len(view) - 1), origins, horizon)
        else:
            answer = method.one_by_one(self._witness or self.model, view, origins, horizon)
        if audited and answer is not None and self._witness is not None:
            if fast:
                audit(method, self._witness, view, origins, answer, self._fitted_on)
            audit_known(method, self._witness, view, origins, answer, self._fitted_on)
        return answer
