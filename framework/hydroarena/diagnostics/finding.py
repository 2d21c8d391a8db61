"""The outcome of one test, and the reasons for which a test cannot run."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

LEVEL = 0.05


@dataclass(frozen=True)
class Finding:
    """A test that could not run has no statistic and no p-value, and its meaning says why."""

    test: str
    statistic: float | None
    p_value: float | None
    meaning: str
    details: Mapping[str, Any] = field(default_factory=dict)
    """What else a paper would report, such as the number of lags."""


class CannotRun(Exception):
    """A test does not apply to this series. The message completes "Not run: ..."."""


def judged(
    test: str, statistic: float, p_value: float, rejected: str, kept: str, **details: Any
) -> Finding:
    """A finding whose meaning depends on whether the null hypothesis is rejected at 5%."""
    if not np.isfinite([statistic, p_value]).all():
        raise CannotRun("the series is too regular")
    meaning = rejected if p_value < LEVEL else kept
    return Finding(test, float(statistic), float(p_value), meaning, details)


def attempt(test: str, run: Callable[..., Finding | list[Finding]], *given: Any) -> list[Finding]:
    """What a test finds, or why it cannot run."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            found = run(*given)
    except CannotRun as reason:
        return [Finding(test, None, None, f"Not run: {reason}.")]
    return found if isinstance(found, list) else [found]


def is_constant(known: np.ndarray) -> bool:
    return len(known) == 0 or bool(np.ptp(known) <= 1e-12 * np.abs(known).max())


def observed(values: np.ndarray, fewest: int) -> np.ndarray:
    """The values with the gaps closed, if there are enough and they vary."""
    known = values[np.isfinite(values)]
    if len(known) < fewest:
        raise CannotRun(f"needs {fewest} values, has {len(known)}")
    if is_constant(known):
        raise CannotRun("the series is constant")
    return known


def standardized(values: np.ndarray) -> np.ndarray:
    """In units of the deviation, so that no test depends on the series' own units."""
    centred = values - np.nanmean(values)
    centred /= np.nanmax(np.abs(centred))
    return centred / np.nanstd(centred)
