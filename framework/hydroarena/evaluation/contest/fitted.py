"""Wrap a fitted model with the transform and the gap filling that Hydroarena applies for it."""

from copy import deepcopy
from dataclasses import dataclass
from time import perf_counter
from typing import Protocol

import numpy as np

from hydroarena.calendars import months_of
from hydroarena.evaluation.contest.kept_fits import KeptFits
from hydroarena.evaluation.contest.transforming import FittedTransform, TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.asking import Answer, Method, methods_of, one_by_one
from hydroarena.sdk.audit import audit, audit_ahead, reaches_ahead
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.forecaster import Forecaster, tell_horizon
from hydroarena.sdk.history import History, changed


@dataclass(frozen=True)
class Request:
    """What to ask a fitted model for: the horizon, whether with a distribution, whether audited."""

    horizon: int
    distribution: bool = False
    audited: bool = False


class Fitted(Protocol):
    """A fitted model or hybrid, which forecasts on the scale of its transform."""

    @property
    def transform(self) -> FittedTransform: ...

    @property
    def model(self) -> Forecaster | None: ...

    @property
    def n_parameters(self) -> int | None: ...

    def forecast(self, history: History, origins: np.ndarray, request: Request) -> Forecast:
        """Forecast from each origin. `history` ends at the last of them.

        The quantiles and traces are None if the model has no distribution of its own.
        """


class FittedModel:
    def __init__(
        self,
        cache: TransformCache,
        configuration: Configuration,
        past: History,
        audited: bool,
        kept: KeptFits | None = None,
    ) -> None:
        """Fit a model. A trial offers its fit to `kept`, and an audited fit looks there first."""
        self._months, self._fitted_on = configuration.months, len(past)
        self.transform = cache(configuration.transform, past)
        self._witness: Forecaster | None = None
        """A copy that is never shown a value beyond an origin, whatever a fast path may keep."""
        if audited and kept and (found := kept.take(configuration, len(past))):
            self.model, self._witness = found
            return
        self.model = configuration.model(**deepcopy(configuration.settings))
        self.model.seed = configuration.seed
        tell_horizon(self.model, configuration.horizon)
        view, started = self.view(past).until(len(past) - 1, ahead=0), perf_counter()
        self.model.fit(view)
        seconds = perf_counter() - started
        if audited and self._needs_audit(past):
            self._witness = deepcopy(self.model)
        elif kept and not audited and kept.affords(seconds) and self._needs_audit(past):
            kept.add(configuration, len(past), self.model)

    @property
    def n_parameters(self) -> int | None:
        count = self.model.n_parameters
        return None if count is None else int(count) + self.transform.n_parameters

    def forecast(self, history: History, origins: np.ndarray, request: Request) -> Forecast:
        view = self.view(history)
        parts: Answer = {}
        for method in methods_of(self.model, request.distribution):
            parts |= self._ask(method, view, origins, request)
        if request.audited:
            self.transform.audit(history)
        return Forecast(**parts)

    def view(self, history: History) -> History:
        """Return the history as the model sees it.

        It is cached, so give the model only its `until`.
        """
        view = self.transform.view(history, filled=not self.model.accepts_gaps)
        if self._months == ALL_MONTHS:
            return view
        return changed(view, mask=view.mask & np.isin(months_of(view.dates), self._months))

    def _needs_audit(self, past: History) -> bool:
        methods = methods_of(self.model, True)
        return any(method.is_fast(self.model) for method in methods) or reaches_ahead(past)

    def _ask(self, method: Method, view: History, origins: np.ndarray, request: Request) -> Answer:
        fast, witness = method.is_fast(self.model), self._witness
        if fast:
            answer = method.at_once(self.model, view, origins, request.horizon)
        else:
            answer = one_by_one(method, witness or self.model, view, origins, request.horizon)
        if request.audited and answer and witness is not None:
            if fast:
                audit(method, witness, view, origins, answer, self._fitted_on)
            audit_ahead(method, witness, view, origins, answer, self._fitted_on)
        return answer
