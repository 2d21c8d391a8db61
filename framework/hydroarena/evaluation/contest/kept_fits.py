"""Keep the fits of tuning's best trial, so that its final backtest need not repeat them."""

from contextlib import suppress
from copy import deepcopy
from time import perf_counter

from hydroarena.evaluation.contestant import Configuration
from hydroarena.sdk.forecaster import Forecaster

_COPYING_SHARE = 0.03  # of the time spent on fitting


class KeptFits:
    """Holds fitted models, each with the copy that the audit needs: one made right after `fit`.

    Any trial may win, so each of its fits must be copied, and only the winner's copies are used.
    That pays only where a copy is much quicker than a fit. A kept fit and a repeated one give the
    same forecasts, so the clock decides nothing but the time that a job takes.
    """

    def __init__(self) -> None:
        self._fits: dict[tuple[str, int], tuple[Forecaster, Forecaster]] = {}
        self._allowance = 0.0
        """The seconds that may still be spent on copies."""

    def affords(self, fitting: float) -> bool:
        """Count the seconds of one more fit, and say whether there is time to copy it."""
        self._allowance += _COPYING_SHARE * fitting
        return self._allowance > 0

    def add(self, configuration: Configuration, length: int, model: Forecaster) -> None:
        """Keep a model that has just been fitted to `length` time steps."""
        started = perf_counter()
        with suppress(Exception):  # the final backtest will report it
            self._fits[configuration.key, length] = model, deepcopy(model)
        self._allowance -= perf_counter() - started

    def retain(self, best: Configuration | None) -> None:
        """Drop the fits of every configuration but the best so far."""
        self._fits = {key: fit for key, fit in self._fits.items() if best and key[0] == best.key}

    def take(
        self, configuration: Configuration, length: int
    ) -> tuple[Forecaster, Forecaster] | None:
        """Hand over the model that was fitted to `length` time steps, and its untouched copy."""
        return self._fits.pop((configuration.key, length), None)
