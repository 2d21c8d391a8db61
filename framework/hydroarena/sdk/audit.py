"""Check that a model's forecasts use no data from after their origin (the look-ahead audit)."""

import numpy as np

from hydroarena.sdk.asking import Answer, Method
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History, sides_of, with_sides

_TOLERANCE = 1e-6  # of the training deviation
_SINGLE_PRECISION = 1e-4  # likewise; float32 batches differ from single forecasts by about 1e-6


class LeakError(Exception):
    """Raised when a forecast depends on data that was not yet known at its origin."""


def audit(
    method: Method,
    witness: Forecaster,
    history: History,
    origins: np.ndarray,
    fast: Answer,
    fitted_on: int,
    every_origin: bool = False,
) -> None:
    """Raise LeakError if forecasts made in one batch differ from forecasts made one at a time.

    `fast` holds the batch. `witness` is a copy of the model taken right after `fit`; it forecasts
    from single origins, on a history that ends at each. `fitted_on` is the length of the history
    that the model was fitted on.
    """
    tolerance, middle = _tolerance(witness, history, fitted_on), _middle(fast)

    def differs(row: int) -> bool:
        slow = method.at_one(witness, history, origins[row], middle.shape[1])
        return not _agree(fast, row, slow, middle.shape[1], tolerance)

    rows = range(len(origins)) if every_origin else _sample(history, origins, middle, witness.seed)
    for row in rows:
        if differs(row):
            first = next((earlier for earlier in range(row) if differs(earlier)), row)
            raise LeakError(
                f"{method.many} differs from {method.single} on the data up to the origin, first "
                f"at {history.target.index[origins[first]]:%Y-%m-%d}. It must use no value after "
                "each origin: check its offsets, its scaling and any centred window. If it "
                "computes in float32, set single_precision = True."
            )


def reaches_ahead(history: History) -> bool:
    """Say whether the history holds future values, such as known inputs, that need auditing."""
    return any(side.altered(history.dates[-1]) is not None for side in sides_of(history))


def audit_ahead(
    method: Method,
    witness: Forecaster,
    history: History,
    origins: np.ndarray,
    answer: Answer,
    fitted_on: int,
) -> None:
    """Raise LeakError if a forecast uses known inputs for dates after the one being forecast."""
    horizon, rng = _middle(answer).shape[1], np.random.default_rng(witness.seed)
    if horizon == 1 or not reaches_ahead(history):
        return
    tolerance = _tolerance(witness, history, fitted_on)
    # A change after the first step shows most leaks, and one after the last but one a late leak.
    for steps in (1, 1, horizon - 1, *rng.integers(1, horizon, 2)):
        row = int(rng.integers(len(origins)))
        cut = history.until(origins[row])
        first = cut.dates_ahead(origins[row : row + 1], steps + 1)[0, -1]
        altered = with_sides(cut, (side.altered(first) or side for side in sides_of(cut)))
        again = method.at_one(witness, altered, origins[row], horizon)
        if not _agree(answer, row, again, steps, tolerance):
            raise LeakError(
                f"{method.single} uses known inputs beyond the date that it forecasts, at the "
                f"origin {history.target.index[origins[row]]:%Y-%m-%d}. Step h may use only the "
                "first h rows of history.known that follow the origin."
            )


def _agree(many: Answer, row: int, one: Answer, steps: int, tolerance: tuple[float, float]) -> bool:
    """Say whether one row of a batch matches the single-origin forecast over the first `steps`."""
    if many.keys() - one.keys():
        return False
    for part in many:
        first, second = many[part][row], one[part][0]
        if part == "traces":  # the number of absent members may differ
            first, second = (t[np.isfinite(t[:, 0])].T for t in (first, second))
        if first.shape != second.shape or not _close(first[:steps], second[:steps], *tolerance):
            return False
    return True


def _close(first: np.ndarray, second: np.ndarray, relative: float, absolute: float) -> bool:
    """Answer as `np.allclose` does, without its cost in the usual case of finite, equal values."""
    if np.isfinite(first).all() and (np.abs(first - second) <= absolute).all():
        return True
    return np.allclose(first, second, relative, absolute, equal_nan=True)


def _middle(answer: Answer) -> np.ndarray:
    return answer["mean"] if "mean" in answer else answer["quantiles"][..., len(LEVELS) // 2]


def _tolerance(model: Forecaster, history: History, fitted_on: int) -> tuple[float, float]:
    """Return the relative and the absolute difference that rounding can explain."""
    training = history.values[:fitted_on]
    training = training[~np.isnan(training)]
    deviation, size = training.std(), np.abs(training).max(initial=0)
    if model.single_precision is True:
        return _SINGLE_PRECISION / 10, _SINGLE_PRECISION * deviation + 1e-6 * size
    return 1e-9, _TOLERANCE * deviation + 1e-11 * size


def _sample(history: History, origins: np.ndarray, middle: np.ndarray, seed: int) -> list[int]:
    """Choose the origins to audit: the first, a random few, and those most likely to look ahead.

    Look-ahead is likeliest in gaps, which interpolation fills from later values, where a forecast
    came closest to a large change, and just before a weather forecast was issued.
    """
    rng = np.random.default_rng(seed)
    anywhere = rng.permutation(len(origins))[:3]
    in_gaps = rng.permutation(np.flatnonzero(np.isnan(history.values[origins])))[:2]
    horizon = middle.shape[1]
    later = np.append(history.values, np.full(horizon, np.nan))
    came = later[origins[:, None] + np.arange(1, horizon + 1)]
    with np.errstate(all="ignore"):
        missed = np.abs(middle - came) / np.abs(came - history.values[origins, None])
    closest = np.argsort(np.nan_to_num(missed, nan=np.inf).min(axis=1), kind="stable")[:2]
    starts, waiting = history.dates_ahead(origins, 1)[:, 0], list[int]()
    for side in sides_of(history):
        before = starts.searchsorted(side.arrivals().astype(starts.dtype)) - 1
        before = np.unique(before[before >= 0])
        waiting += [*before[:1], *rng.permutation(before)[:2]]
    return sorted(
        {0, *map(int, waiting), *map(int, anywhere), *map(int, in_gaps), *map(int, closest)}
    )
