"""What an Optuna trial may try: the model's search space, under the user's fixed settings."""

import warnings
from contextlib import suppress
from typing import Any, cast

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution

from hydroarena.evaluation.contestant import Contestant
from hydroarena.sdk.history import History
from hydroarena.sdk.settings import settings_of
from hydroarena.sdk.transform import Transform

_TRANSFORM = "transform"


class _Pinned:
    """A trial that answers with the user's value for a setting that the user has decided."""

    def __init__(self, trial: optuna.Trial, decided: dict[str, Any]) -> None:
        self._trial, self._decided = trial, decided

    def __getattr__(self, attribute: str) -> Any:
        member = getattr(self._trial, attribute)
        if not attribute.startswith("suggest_"):
            return member

        def suggest(name: str, *args: Any, **kwargs: Any) -> Any:
            return self._decided[name] if name in self._decided else member(name, *args, **kwargs)

        return suggest


def suggest(
    trial: optuna.Trial, contestant: Contestant, past: History
) -> tuple[dict[str, Any], type[Transform]]:
    """One trial's settings and transform."""
    assert contestant.model is not None
    transforms = {transform.name: transform for transform in contestant.transforms}
    transform = transforms[trial.suggest_categorical(_TRANSFORM, list(transforms))]
    decided = dict(contestant.fixed)
    for name, values in contestant.choices.items():
        # By position, because Optuna takes no lists as choices.
        decided[name] = values[trial.suggest_categorical(f"{name} choice", range(len(values)))]
    space = contestant.model.search_space(cast(optuna.Trial, _Pinned(trial, decided)), past)
    if not isinstance(space, dict):
        raise ValueError("search_space must return a dict of constructor arguments")
    return space | decided, transform


def opening_trials(contestant: Contestant, past: History) -> tuple[list[dict[str, Any]], bool]:
    """The model's defaults under each transform, and whether that is all there is to try."""
    assert contestant.model is not None
    probe = optuna.create_study(sampler=optuna.samplers.RandomSampler(0)).ask()
    with warnings.catch_warnings(action="ignore"):
        suggest(probe, contestant, past)
    space = {name: d for name, d in probe.distributions.items() if name != _TRANSFORM}
    defaults = {
        name: setting.default
        for name, setting in settings_of(contestant.model).items()
        if name in space and _holds(space[name], setting.default)
    }
    openings = [{**defaults, _TRANSFORM: transform.name} for transform in contestant.transforms]
    return openings, all(distribution.single() for distribution in space.values())


def _holds(distribution: BaseDistribution, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    with suppress(TypeError):
        return bool(distribution.low <= value <= distribution.high)  # type: ignore[attr-defined]
    return False
