"""The models as they are entered in a comparison, and the rules that they all share."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.split import Block, Split
from hydroarena.evaluation.task import ALL_MONTHS, WHOLE_YEAR
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.settings import file_stamps
from hydroarena.sdk.transform import Transform

_MEMORY_SHARE = 0.05  # of the training period: so few new values hardly change a fit


@dataclass(frozen=True)
class Rules:
    trials: int = 20
    """The number of tuning trials. Zero uses the fixed settings and first transform untuned."""
    seed: int = 0
    refit: int | None = None
    objective: Objective = field(default_factory=Objective)
    future: bool = False
    """If true, forecast from the last origin alone, as `refit=1` would."""
    yearly: bool = False
    """True for a season, whose real forecast is made like the test period's last yearly refit."""

    def test_blocks(self, split: Split) -> list[Block]:
        """Return the blocks of test dates, each of which is forecast from one fit."""
        last = Block(split.test.stop - 1, split.test.stop)
        if self.yearly:
            last = split.refits(self.refit)[-1]
        return [last] if self.future else split.refits(self.refit)

    def memory_blocks(self, split: Split) -> list[Block]:
        """Return longer blocks that supply past errors cheaply, if refits are frequent."""
        if self.yearly:
            return split.refits(self.refit)[:-1] if self.future else []
        every = max(round(_MEMORY_SHARE * split.test.start), 1)
        return split.refits(every) if self.future or (self.refit or every) < every else []

    def seed_for(self, name: str) -> int:
        """Derive a model's seed from only the study's seed and the model's name."""
        return int.from_bytes(hashlib.sha256(f"{self.seed}/{name}".encode()).digest()[:4]) >> 1


@dataclass(frozen=True, kw_only=True)
class Contestant:
    """An entry on a task's leaderboard. Each kind is a subclass, which `run_job` knows by type."""

    id: ModelId
    parents: tuple[str, ...] = ()
    """The contestants whose forecasts it needs: a hybrid's base, or the ensemble's members."""
    months: tuple[int, ...] = ALL_MONTHS

    @property
    def name(self) -> str:
        return str(self.id)

    @property
    def baseline(self) -> bool:
        return False

    @property
    def classes(self) -> tuple[type, ...]:
        """The plugin classes that its job runs. Their code is part of the job's cache key."""
        return ()

    @property
    def decisive(self) -> object:
        """Anything else that affects its result, for the job's cache key."""
        return None


@dataclass(frozen=True, kw_only=True)
class Single(Contestant):
    """One plugin's model, with the settings that tuning may choose from."""

    model: type[Forecaster]
    transforms: tuple[type[Transform], ...] = ()
    fixed: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, list[Any]] = field(default_factory=dict)
    """Settings to tune over the user's values, instead of the model's own."""
    optimism: float = 1.0
    """The tuning optimism that an earlier study estimated, for a job that does not tune."""

    @property
    def baseline(self) -> bool:
        return not self.parents and self.id.stratum == WHOLE_YEAR and self.model.baseline

    @property
    def classes(self) -> tuple[type, ...]:
        return self.model, *self.transforms

    @property
    def decisive(self) -> object:
        tried = [(name, value) for name, values in self.choices.items() for value in values]
        files = sorted(file_stamps([*self.fixed.items(), *tried]))
        return sorted(self.fixed.items()), sorted(self.choices.items()), files


@dataclass(frozen=True, kw_only=True)
class Hybrid(Single):
    """A hybrid entry, whose `model` forecasts the errors of its one parent."""

    parent_transforms: tuple[type[Transform], ...]


@dataclass(frozen=True, kw_only=True)
class Ensemble(Contestant):
    """The multi-model ensemble: a weighted mean of its parents' forecasts."""

    weights: dict[str, list[float]] = field(default_factory=dict)
    """Each member's weight at each step, if an earlier study found them."""
    priors: dict[str, float] = field(default_factory=dict)
    """Some members' prior weights. The others have 1."""

    @property
    def decisive(self) -> object:
        return sorted(self.priors.items()) or None


@dataclass(frozen=True, kw_only=True, eq=False)
class External(Contestant):
    """Forecasts that were made elsewhere, from some or all of the task's origins."""

    origins: np.ndarray
    given: Forecast
    """The forecasts, with a row for each of the origins. NaN means that there is none."""
    of_steps: bool = False
    """True if the target is a total or a mean, and these forecasts are of its single steps."""
    warnings: tuple[str, ...] = ()

    @property
    def decisive(self) -> object:
        arrays = (a for a in (self.origins, *vars(self.given).values()) if a is not None)
        hashes = [hashlib.sha256(array.tobytes()).hexdigest() for array in arrays]
        return hashes, self.of_steps, self.warnings


def models_of(contestants: Iterable[Contestant]) -> set[type[Forecaster]]:
    """Return the plugins' models that these contestants run."""
    return {contestant.model for contestant in contestants if isinstance(contestant, Single)}


@dataclass(frozen=True)
class Configuration:
    """A model with all its settings decided: one trial of tuning, or its winner."""

    model: type[Forecaster]
    settings: dict[str, Any]
    transform: type[Transform]
    seed: int
    months: tuple[int, ...] = ALL_MONTHS
    horizon: int = 1

    @cached_property
    def key(self) -> str:
        """Text that tells it from the other configurations of its job."""
        return repr((self.transform.name, sorted(self.settings.items())))
