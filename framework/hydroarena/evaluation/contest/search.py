"""What an Optuna trial may try: the model's search space, under the user's fixed settings."""

from contextlib import suppress
from typing import Any, cast

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import TrialState

from hydroarena.evaluation.contest.tpe import Tpe
from hydroarena.evaluation.contestant import Single
from hydroarena.sdk.history import History
from hydroarena.sdk.search_spaces import Pinned
from hydroarena.sdk.settings import settings_of
from hydroarena.sdk.transform import Transform

_TRANSFORM = "transform"
_RANDOM_TRIALS = 10  # before the sampler starts to learn from the results


class Search:
    """An Optuna study that proposes a contestant's settings, one trial at a time."""

    def __init__(self, contestant: Single, seed: int) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._contestant, self._sampler = contestant, DefaultsFirst(contestant, seed)
        self._transforms = {transform.name: transform for transform in contestant.transforms}
        self._storage = optuna.storages.InMemoryStorage()
        self._study = optuna.create_study(storage=self._storage, sampler=self._sampler)
        self._id = self._storage.get_study_id_from_name(self._study.study_name)
        self.tunable = False
        """True if any trial so far had a setting to tune, other than the transform."""

    @property
    def random(self) -> bool:
        """True if any trial so far depends on the seed."""
        return self._sampler.has_drawn

    def propose(self, past: History) -> tuple[dict[str, Any], type[Transform]]:
        """Draw one trial's settings and transform, respecting those that the user has fixed."""
        trial = self._study.ask()
        self._trial = self._storage.get_trial_id_from_study_id_trial_number(self._id, trial.number)
        transform = self._transforms[trial.suggest_categorical(_TRANSFORM, list(self._transforms))]
        decided = dict(self._contestant.fixed)
        for name, values in self._contestant.choices.items():
            # By position, because Optuna takes no lists as choices.
            decided[name] = values[trial.suggest_categorical(f"{name} choice", range(len(values)))]
        pinned = cast(optuna.Trial, Pinned(trial, decided))
        space = self._contestant.model.search_space(pinned, past)
        if not isinstance(space, dict):
            raise ValueError("search_space must return a dict of constructor arguments")
        if not self.tunable:
            ranges = self._storage.get_trial(self._trial).distributions
            self.tunable = any(not d.single() for name, d in ranges.items() if name != _TRANSFORM)
        return space | decided, transform

    def tell(self, loss: float, skipped_folds: int = 0) -> None:
        """Record the last trial's loss. The fewer folds pruning skipped, the higher it ranks."""
        self._sampler.learn(self._storage.get_trial(self._trial), (skipped_folds, loss))
        # Straight to the storage, because `Study.tell` makes a slow, deep copy of the trial.
        state = TrialState.PRUNED if skipped_folds else TrialState.COMPLETE
        self._storage.set_trial_state_values(self._trial, state, [loss])


class DefaultsFirst(Tpe):
    """A sampler that first tries the model's defaults under each transform, and then uses TPE.

    A default is looked up when a trial asks for it, so a setting that the model offers only under
    some transform, or beside some other setting, opens at its default too. A setting whose default
    lies outside its range is drawn once, so that the opening trials differ only in the transform.
    """

    def __init__(self, contestant: Single, seed: int) -> None:
        super().__init__(seed, _RANDOM_TRIALS)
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


def _holds(distribution: BaseDistribution, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    with suppress(TypeError):
        return bool(distribution.low <= value <= distribution.high)  # type: ignore[attr-defined]
    return False
