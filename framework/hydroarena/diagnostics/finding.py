"""The outcome of one test, and the reasons for which a test cannot run."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

LEVEL = 0.05


@dataclass(frozen=True)
class Finding:
    """The result of one statistical test. If the test could not run, `meaning` says why."""

    test: str
    statistic: float | None
    p_value: float | None
    meaning: str
    details: Mapping[str, Any] = field(default_factory=dict)
    """What else a paper would report, such as the number of lags."""


class CannotRun(Exception):
    """Raised when a test does not apply to a series. The message completes "Not run: ..."."""


def judged(
    test: str, statistic: float, p_value: float, rejected: str, kept: str, **details: Any
) -> Finding:
    """Build a finding, with the text `rejected` if the p-value is below 5% and `kept` otherwise."""
    if not np.isfinite([statistic, p_value]).all():
        raise CannotRun("the series is too regular")
    meaning = rejected if p_value < LEVEL else kept
    return Finding(test, float(statistic), float(p_value), meaning, details)


def attempt(test: str, run: Callable[..., Finding | list[Finding]], *given: Any) -> list[Finding]:
    """Run a test and return its findings, or one finding that says why it cannot run."""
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
    """Return the values without gaps. Raise CannotRun if they are too few or constant."""
    known = values[np.isfinite(values)]
    if len(known) < fewest:
        raise CannotRun(f"needs {fewest} values, has {len(known)}")
    if is_constant(known):
        raise CannotRun("the series is constant")
    return known


def standardized(values: np.ndarray) -> np.ndarray:
    """Subtract the mean and divide by the standard deviation, so that units affect no test."""
    centred = values - np.nanmean(values)
    centred /= np.nanmax(np.abs(centred))
    return centred / np.nanstd(centred)
