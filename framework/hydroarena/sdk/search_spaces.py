"""Validate and sample the user's search spaces, and keep fixed settings out of tuning."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hydroarena.errors import InputError, unknown

if TYPE_CHECKING:
    from optuna import Trial

    from hydroarena.sdk.history import History

Space: TypeAlias = Mapping[str, Any] | Callable[..., dict[str, Any]]


class Pinned:
    """An Optuna trial that returns the user's value for any setting that the user has fixed."""

    def __init__(self, trial: Trial, decided: dict[str, Any]) -> None:
        self._trial, self._decided = trial, decided

    def __getattr__(self, attribute: str) -> Any:
        member = getattr(self._trial, attribute)
        if not attribute.startswith("suggest_"):
            return member

        def suggest(name: str, *args: Any, **kwargs: Any) -> Any:
            return self._decided[name] if name in self._decided else member(name, *args, **kwargs)

        return suggest


def is_storable(value: Any) -> bool:
    """Say whether a result folder can store a setting: a number, text, None or a list of them."""
    if isinstance(value, list | tuple):
        return all(map(is_storable, value))
    if isinstance(value, float):
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


def checked(space: Space | None, model: str, settings: Collection[str]) -> Space:
    """Validate a search space: a function, or a dict of choices and ranges."""
    if callable(space):
        return space
    if not isinstance(space, Mapping | None):
        raise InputError(f"The space of {model} must be a dict, or a function of an Optuna trial.")
    table = {}
    for name, values in (space or {}).items():
        if name not in settings:
            raise unknown(f"{model} parameter", str(name), settings)
        if isinstance(values, list | range | np.ndarray) and len(values):
            table[name] = values = [_stored(model, name, value) for value in values]
        elif _is_range(values):
            table[name] = values
        else:
            raise InputError(
                f'The space of {model} cannot have {values!r} for "{name}". Give a list of '
                "choices, such as [1, 2, 5], or a range from low to high, such as (0.1, 10.0). "
                'A logarithmic range, such as (0.01, 100.0, "log"), must start above zero.'
            )
    return table


def sampled(space: Space, model: str, trial: Trial, history: History) -> dict[str, Any]:
    if not callable(space):
        return {name: _sample(trial, name, values) for name, values in space.items()}
    wants_history = len(inspect.signature(space).parameters) > 1
    settings = space(trial, history) if wants_history else space(trial)
    if not isinstance(settings, dict):
        raise InputError(f"The space of {model} must return a dict of its parameters.")
    return {name: _stored(model, name, value) for name, value in settings.items()}


def _sample(trial: Trial, name: str, values: list[Any] | tuple[Any, ...]) -> Any:
    if isinstance(values, tuple):
        low, high, *scale = values
        if isinstance(low, int) and isinstance(high, int):
            return trial.suggest_int(name, low, high, log=bool(scale))
        return trial.suggest_float(name, low, high, log=bool(scale))
    if any(isinstance(value, list | tuple) for value in values):  # Optuna takes none as a choice
        return values[trial.suggest_categorical(f"{name} position", range(len(values)))]
    return trial.suggest_categorical(name, values)


def _is_range(values: Any) -> bool:
    if isinstance(values, tuple) and len(values) == 3 and str(values[2]) == "log":
        return _is_range(values[:2]) and values[0] > 0
    if not isinstance(values, tuple) or len(values) != 2 or not is_storable(values):
        return False
    return all(isinstance(end, int | float) for end in values) and values[0] < values[1]


def _stored(model: str, name: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not is_storable(value):
        raise InputError(
            f'The space of {model} cannot offer {value!r} for "{name}": a result folder stores '
            "only numbers, text and lists. Adapt one model for each such value."
        )
    return value
