"""Fit a transform to a history, and give models the transformed record."""

from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from hydroarena.sdk.asking import as_array
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.dated import read_only
from hydroarena.sdk.gaps import Filler
from hydroarena.sdk.history import History, with_values
from hydroarena.sdk.transform import ArrayTransform, Transform


class FittedTransform:
    """A transform fitted to one record. It takes arrays of any shape, with dates that broadcast."""

    def __init__(
        self, transform: type[Transform], past: History, sample: History | None = None
    ) -> None:
        """Fit the transform to `past`, or to a `sample` that stands in for it."""
        self.linear, self._past = transform.linear, past
        self._transform = transform()
        self._transform.fit((past if sample is None else sample).until(len(past) - 1, ahead=0))
        self.n_parameters = int(self._transform.n_parameters)
        self._views: dict[tuple[int, bool], History] = {}

    def forward(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return self._apply("forward", values, dates)

    def inverse(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return self._apply("inverse", values, dates)

    def view(self, history: History, filled: bool) -> History:
        """Return the transformed history. It is cached, so give a model only its `until`."""
        key = len(history), filled
        if key not in self._views:
            if len(self._views) > 8:
                self._views.clear()
            self._views[key] = (
                self._fill(self.view(history, False)) if filled else self._scaled(history)
            )
        return self._views[key]

    def for_another_record(self) -> "FittedTransform":
        """Return a copy with the same parameters and an empty cache, for use on another record."""
        other = copy(self)
        other._views = {}
        return other

    def audit(self, history: History) -> None:
        """Raise LeakError if the transformed past changes once later values follow it."""
        alone = self.view(self._past, False).values
        followed = self.view(history, False).values[: len(alone)]
        if (alone == followed).all():  # as usual, and quicker to tell
            return
        if not np.allclose(alone, followed, rtol=1e-9, atol=1e-12, equal_nan=True):
            raise LeakError(
                f"The transform {self._transform.name} looks ahead: its values up to "
                f"{self._past.target.index[-1]:%Y-%m-%d} change with later ones. It must map each "
                "value on its own, and learn only in fit."
            )

    @cached_property
    def _fill(self) -> Filler:
        return Filler(self.view(self._past, False))

    def _scaled(self, history: History) -> History:
        return with_values(history, self.forward(history.values, history.dates))

    def _apply(self, method: str, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        transform = self._transform
        # A subclass of a built-in transform may have a `forward` or `inverse` of its own.
        if getattr(type(transform), method) is getattr(ArrayTransform, method):
            answer = getattr(transform, f"{method}_values")(read_only(values), read_only(dates))
            # In C order, as below: the order of a later sum decides its last digit.
            return np.ascontiguousarray(as_array(answer, values.shape, "a transform"))
        index = pd.DatetimeIndex(np.broadcast_to(dates, values.shape).flatten())
        answer = getattr(transform, method)(pd.Series(values.ravel(), index, copy=True))
        return as_array(answer, (values.size,), "a transform").reshape(values.shape)


class TransformCache:
    """A cache of one record's fitted transforms, which all the trials of a job share."""

    _MOST = 64  # enough for every transform on every fold; refits must not pile up

    def __init__(self, training: History | None = None) -> None:
        """Start an empty cache.

        If a transform stops applying after `training`, as the logarithm does when a level falls
        below its datum, it is fitted to `training` instead.
        """
        self._training, self.remark = training, ""
        self._fitted: dict[tuple[type[Transform], int], FittedTransform] = {}

    def __call__(self, transform: type[Transform], past: History) -> FittedTransform:
        key = transform, len(past)
        if key not in self._fitted:
            if len(self._fitted) >= self._MOST:
                self._fitted.clear()
            try:
                self._fitted[key] = FittedTransform(transform, past)
            except ValueError as error:
                if self._training is None or len(past) <= len(self._training):
                    raise
                cause = str(error).rstrip(".")
                self.remark = f"The transform keeps its fit to the training period: {cause}."
                sample = _without_trickles(self._training, past)
                self._fitted[key] = FittedTransform(transform, self._training, sample)
        return self._fitted[key]


def _without_trickles(training: History, past: History) -> History:
    """Raise the positive training values to the depth that `past` has reached below zero.

    A logarithm goes on as a straight line below its smallest value. If that is a trickle, the line
    is so steep that one negative reading wrecks the next fit. At most half the values are raised.
    """
    values, positive = training.values, training.values > 0
    if not positive.any():
        return training
    depth = min(-np.nanmin(past.values), np.median(values[positive]))
    return with_values(training, np.where(positive, np.maximum(values, depth), values))
