"""Decompose a series using past values only, for models such as `mlp:wavelet`."""

from __future__ import annotations

from collections import deque
from typing import ClassVar

import numpy as np
import pandas as pd

from hydroarena.errors import InputError
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History
from hydroarena.sdk.lag_regressor import LagRegressor

SEPARATOR = ":"
_FEWEST_VALUES = 8
# The trials of a job ask for the same few series: one for each transform and fold.
_DONE: deque[tuple[type[Decomposer], np.ndarray, np.ndarray]] = deque(maxlen=48)


class Decomposer:
    """A method that splits a series into parts, such as wavelet details or the modes of EMD.

    A model named `MODEL:NAME` gets the parts as features. At each date, in training too, Hydroarena
    decomposes the `window` values up to that date and keeps each part's last value. So any
    library's method can be used, even one that looks ahead within the values that it is given.

    Examples:
        >>> class Level(Decomposer):
        ...     name, window, parts = "level", 12, 2
        ...
        ...     def decompose(self, values):
        ...         return [values - values.mean(), np.full(len(values), values.mean())]
    """

    name: ClassVar[str]
    window: ClassVar[int] = 128
    """The number of values to decompose. Near the record's start, mirroring pads the window."""
    parts: ClassVar[int] = 4
    """The number of parts to keep. Extra parts are added to the last one; missing parts are zero.
    """

    def decompose(self, values: np.ndarray) -> np.ndarray:
        """Split a window of values without gaps into parts. The result must be reproducible.

        Args:
            values: The last `window` values of the target, under the model's transform.

        Returns:
            A row for each part, from the fastest to the slowest, and a column for each value.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a decompose method")


def stepwise_parts(decomposer: type[Decomposer], values: np.ndarray) -> np.ndarray:
    """Decompose the window that ends at each date, and return each part's last value by date.

    Rows already computed for a series with the same beginning are reused.
    """
    known = np.empty((0, decomposer.parts))
    for kind, earlier, rows in list(_DONE):
        if kind is decomposer:
            count = min(len(earlier), len(values))
            shared = int(np.argmin(np.append(earlier[:count] == values[:count], False)))
            known = rows[:shared] if shared > len(known) else known
    if len(known) < len(values):
        method = decomposer()
        later = [_last_values(method, values[: at + 1]) for at in range(len(known), len(values))]
        known = np.vstack([known, later])
        _DONE.append((decomposer, values.copy(), known))
    return known.copy()


def _last_values(method: Decomposer, past: np.ndarray) -> np.ndarray:
    window = past[-method.window :].astype(float)
    if len(past) < min(_FEWEST_VALUES, method.window):
        return np.full(method.parts, np.nan)
    if len(window) < method.window:
        window = np.pad(window, (method.window - len(window), 0), mode="symmetric")
    parts = np.asarray(method.decompose(window), dtype=float)
    if parts.ndim != 2 or parts.shape[1] != method.window or not len(parts):
        raise ValueError(
            f"{type(method).__name__}.decompose must return a row for each part and "
            f"{method.window} columns, and returned the shape {parts.shape}"
        )
    # EMD finds more modes on some dates than on others. The slowest part keeps the last place.
    last, fast = np.zeros(method.parts), min(len(parts), method.parts) - 1
    last[:fast], last[-1] = parts[:fast, -1], parts[fast:, -1].sum()
    return last


class _Decomposed(LagRegressor):
    decomposer: ClassVar[type[Decomposer]]

    def _own_features(self, history: History) -> pd.DataFrame:
        parts = stepwise_parts(self.decomposer, history.values)
        names = [f"{self.decomposer.name}{k}" for k in range(1, parts.shape[1] + 1)]
        table, others = pd.DataFrame(parts, columns=names), super()._own_features(history)
        return table if others is None else pd.concat([others, table], axis=1)


def decomposed(model: type[Forecaster], decomposer: type[Decomposer]) -> type[Forecaster]:
    """Create the model class `model:decomposer`, which has the decomposed parts as features."""
    name = f"{model.name}{SEPARATOR}{decomposer.name}"
    if not issubclass(model, LagRegressor):
        raise InputError(
            f'"{name}": only a model on lagged values, such as mlp, svr or rf, takes a '
            f"decomposition, and {model.name} is not one."
        )
    members = {"name": name, "decomposer": decomposer, "on_request": True, "baseline": False}
    members |= {"__module__": model.__module__, "__doc__": model.__doc__, "accepts_gaps": False}
    return type(f"Decomposed{model.__name__}", (_Decomposed, model), members)


def classes_named(model: str) -> list[tuple[str, str]]:
    """Split a name like "mlp:wavelet" into the (kind, name) pairs that the registry knows."""
    return list(zip(("models", "decomposers"), model.split(SEPARATOR, 1), strict=False))


def is_decomposed(model: object) -> bool:
    return isinstance(model, type) and issubclass(model, _Decomposed)
