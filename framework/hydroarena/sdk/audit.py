"""Checks a model's answers: their shape, and that its fast path does not look ahead."""

from typing import Any

import numpy as np

from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History

_TOLERANCE = 1e-6  # of the training deviation
_SAMPLE = 5


class LeakError(Exception):
    """`predict_many` gave a forecast that `predict` cannot give from the origin's past."""


def as_array(answer: Any, shape: tuple[int, ...], method: str) -> np.ndarray:
    try:
        values = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{method} must return an array of numbers of shape {shape}") from None
    if values.shape != shape:
        raise ValueError(f"{method} must return shape {shape}, not {values.shape}")
    return values


def has_fast_path(model: Forecaster) -> bool:
    return getattr(model.predict_many, "__func__", None) is not Forecaster.predict_many


def audit(
    witness: Forecaster,
    history: History,
    origins: np.ndarray,
    fast: np.ndarray,
    fitted_on: int,
    every_origin: bool = False,
) -> None:
    """Raise LeakError unless `witness`, a copy taken right after `fit`, agrees with `fast`.

    `fitted_on` is the length of the history that the model was fitted on.
    """
    training = history.values[:fitted_on]
    tolerance = _TOLERANCE * np.nanstd(training) + 1e-11 * np.nanmax(np.abs(training))

    def differs(row: int) -> bool:
        answer = witness.predict(history.until(origins[row]), fast.shape[1])
        slow = as_array(answer, fast[row].shape, "predict")
        return not np.allclose(fast[row], slow, rtol=1e-9, atol=tolerance, equal_nan=True)

    for row in range(len(origins)) if every_origin else _sample(history, origins, witness.seed):
        if differs(row):
            first = next((earlier for earlier in range(row) if differs(earlier)), row)
            raise LeakError(
                "predict_many differs from predict on the data up to the origin, first at "
                f"{history.target.index[origins[first]]:%Y-%m-%d}. It must use no value after "
                "each origin: check its offsets, its scaling and any centred window."
            )


def _sample(history: History, origins: np.ndarray, seed: int) -> list[int]:
    """The first origin, a random few, and a few in gaps, where interpolation looks ahead."""
    rng = np.random.default_rng(seed)
    anywhere = rng.permutation(len(origins))[: _SAMPLE - 1]
    in_gaps = rng.permutation(np.flatnonzero(np.isnan(history.values[origins])))[:2]
    return sorted({0, *map(int, anywhere), *map(int, in_gaps)})
