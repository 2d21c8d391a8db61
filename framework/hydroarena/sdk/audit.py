"""Asks a model for its forecasts, checks their shape, and audits its fast paths for look-ahead."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History

_TOLERANCE = 1e-6  # of the training deviation


class LeakError(Exception):
    """A forecast rests on a value that it may not know."""


def as_array(answer: Any, shape: tuple[int, ...], method: str) -> np.ndarray:
    try:
        values = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{method} must return an array of numbers of shape {shape}") from None
    if values.shape != shape:
        raise ValueError(f"{method} must return shape {shape}, not {values.shape}")
    return values


@dataclass(frozen=True)
class Method:
    """A model's method for one origin, and its fast path for many origins at once."""

    single: str
    many: str
    of_levels: bool
    """Whether they take levels, and may answer None."""

    def is_fast(self, model: Forecaster) -> bool:
        own = getattr(getattr(model, self.many), "__func__", None)
        if own is getattr(Forecaster, self.many):
            return False
        # A subclass that writes its own quantiles does not mean to inherit a fast path to others.
        defines = (vars(cls).keys() & {self.single, self.many} for cls in type(model).__mro__)
        return not self.of_levels or self.many in next(filter(None, defines))

    def one_by_one(
        self, model: Forecaster, history: History, origins: np.ndarray, horizon: int
    ) -> np.ndarray | None:
        rows = []
        for origin in origins:
            rows.append(
                self._call(model, self.single, (history.until(origin), horizon), (horizon,))
            )
            if rows[-1] is None:
                return None
        return np.array(rows)

    def at_once(
        self, model: Forecaster, history: History, origins: np.ndarray, horizon: int
    ) -> np.ndarray | None:
        arguments = history, origins.copy(), horizon
        return self._call(model, self.many, arguments, (len(origins), horizon))

    def _call(
        self, model: Forecaster, name: str, arguments: tuple[Any, ...], shape: tuple[int, ...]
    ) -> np.ndarray | None:
        if not self.of_levels:
            return as_array(getattr(model, name)(*arguments), shape, name)
        answer = getattr(model, name)(*arguments, LEVELS.copy())
        return None if answer is None else as_array(answer, (*shape, len(LEVELS)), name)


MEANS = Method("predict", "predict_many", of_levels=False)
QUANTILES = Method("predict_quantiles", "predict_quantiles_many", of_levels=True)


def audit(
    method: Method,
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
    tolerance = _tolerance(history, fitted_on)

    def differs(row: int) -> bool:
        slow = method.one_by_one(witness, history, origins[row : row + 1], fast.shape[1])
        return slow is None or not np.allclose(fast[row], slow[0], 1e-9, tolerance, equal_nan=True)

    rows = range(len(origins)) if every_origin else _sample(history, origins, fast, witness.seed)
    for row in rows:
        if differs(row):
            first = next((earlier for earlier in range(row) if differs(earlier)), row)
            raise LeakError(
                f"{method.many} differs from {method.single} on the data up to the origin, first "
                f"at {history.target.index[origins[first]]:%Y-%m-%d}. It must use no value after "
                "each origin: check its offsets, its scaling and any centred window."
            )


def audit_known(
    method: Method,
    witness: Forecaster,
    history: History,
    origins: np.ndarray,
    answer: np.ndarray,
    fitted_on: int,
) -> None:
    """Raise LeakError if a forecast changes with the known inputs after its own date."""
    horizon, rng = answer.shape[1], np.random.default_rng(witness.seed)
    if history.known is None or horizon == 1:
        return
    tolerance = _tolerance(history, fitted_on)
    # A change after the first step shows most leaks, and one after the last but one a late leak.
    for steps in (1, 1, horizon - 1, *rng.integers(1, horizon, 2)):
        row = rng.integers(len(origins))
        changed = _changed_after(history.until(origins[row]), steps)
        again = method.one_by_one(witness, changed, origins[row : row + 1], horizon)
        if again is None or not np.allclose(
            answer[row, :steps], again[0, :steps], 1e-9, tolerance, equal_nan=True
        ):
            raise LeakError(
                f"{method.single} uses known inputs beyond the date that it forecasts, at the "
                f"origin {history.target.index[origins[row]]:%Y-%m-%d}. Step h may use only the "
                "first h rows of history.known that follow the origin."
            )


def _changed_after(history: History, steps: int) -> History:
    """The history with other known values from so many steps after its origin."""
    assert history.known is not None
    first = history.dates_ahead(np.array([len(history) - 1]), steps + 1)[0, -1]

    def changed(table: pd.DataFrame) -> pd.DataFrame:
        return table + np.outer(table.index >= first, 2 * table.std().fillna(0))

    basin = history.basin and replace(history.basin, known=changed(history.basin.known))
    return replace(history, known=changed(history.known), basin=basin)


def _tolerance(history: History, fitted_on: int) -> float:
    training = history.values[:fitted_on]
    return _TOLERANCE * np.nanstd(training) + 1e-11 * np.nanmax(np.abs(training))


def _sample(history: History, origins: np.ndarray, fast: np.ndarray, seed: int) -> list[int]:
    """The first origin, a random few, and those where looking ahead is likeliest.

    These are origins in gaps, which interpolation fills from later values, and those whose
    forecasts came closest to a value that had changed most.
    """
    rng = np.random.default_rng(seed)
    anywhere = rng.permutation(len(origins))[:3]
    in_gaps = rng.permutation(np.flatnonzero(np.isnan(history.values[origins])))[:2]
    horizon = fast.shape[1]
    later = np.append(history.values, np.full(horizon, np.nan))
    came = later[origins[:, None] + np.arange(1, horizon + 1)]
    middle = fast if fast.ndim == 2 else fast[..., len(LEVELS) // 2]
    with np.errstate(all="ignore"):
        missed = np.abs(middle - came) / np.abs(came - history.values[origins, None])
    closest = np.argsort(np.nan_to_num(missed, nan=np.inf).min(axis=1), kind="stable")[:2]
    return sorted({0, *map(int, anywhere), *map(int, in_gaps), *map(int, closest)})
