"""What an Optuna trial may try: the model's search space, under the user's fixed settings."""

from contextlib import suppress
from typing import Any, cast

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution

from hydroarena.evaluation.contestant import Single
from hydroarena.sdk.history import History
from hydroarena.sdk.search_spaces import Pinned
from hydroarena.sdk.settings import settings_of
from hydroarena.sdk.transform import Transform

_TRANSFORM = "transform"


def suggest(
    trial: optuna.Trial, contestant: Single, past: History
) -> tuple[dict[str, Any], type[Transform]]:
    """Draw one trial's settings and transform, respecting those that the user has fixed."""
    transforms = {transform.name: transform for transform in contestant.transforms}
    transform = transforms[trial.suggest_categorical(_TRANSFORM, list(transforms))]
    decided = dict(contestant.fixed)
    for name, values in contestant.choices.items():
        # By position, because Optuna takes no lists as choices.
        decided[name] = values[trial.suggest_categorical(f"{name} choice", range(len(values)))]
    space = contestant.model.search_space(cast(optuna.Trial, Pinned(trial, decided)), past)
    if not isinstance(space, dict):
        raise ValueError("search_space must return a dict of constructor arguments")
    return space | decided, transform


class DefaultsFirst(optuna.samplers.TPESampler):
    """A sampler that first tries the model's defaults under each transform, and then uses TPE.

    A default is looked up when a trial asks for it, so a setting that the model offers only under
    some transform, or beside some other setting, opens at its default too. A setting whose default
    lies outside its range is drawn once, so that the opening trials differ only in the transform.
    """

    def __init__(self, contestant: Single, seed: int, random_trials: int) -> None:
        super().__init__(seed=seed, n_startup_trials=random_trials)
        defaults = {name: given.default for name, given in settings_of(contestant.model).items()}
        self._openings = [defaults | {_TRANSFORM: t.name} for t in contestant.transforms]
        self._drawn: dict[str, Any] = {}
        self.has_drawn = False
        """True if any trial so far depends on the seed."""

    def infer_relative_search_space(
        self, study: optuna.Study, trial: optuna.trial.FrozenTrial
    ) -> dict[str, BaseDistribution]:
        opening = trial.number < len(self._openings)
        self.has_drawn |= not opening
        return {} if opening else super().infer_relative_search_space(study, trial)

    def sample_independent(
        self,
        study: optuna.Study,
        trial: optuna.trial.FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        if trial.number >= len(self._openings):
            self.has_drawn = True
            return super().sample_independent(study, trial, param_name, param_distribution)
        for values in (self._openings[trial.number], self._drawn):
            if param_name in values and _holds(param_distribution, values[param_name]):
                return values[param_name]
        drawn = super().sample_independent(study, trial, param_name, param_distribution)
        self._drawn.setdefault(param_name, drawn)
        self.has_drawn = True
        return drawn


def had_a_choice(trial: optuna.Trial) -> bool:
    """Say whether the trial had any setting to tune, other than the transform."""
    return any(not d.single() for name, d in trial.distributions.items() if name != _TRANSFORM)


def _holds(distribution: BaseDistribution, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    with suppress(TypeError):
        return bool(distribution.low <= value <= distribution.high)  # type: ignore[attr-defined]
    return False
