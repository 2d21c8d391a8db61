"""A model as it is entered on a task, and the rules that all models share."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.split import Block, Split
from hydroarena.evaluation.task import ALL_MONTHS, WHOLE_YEAR
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.transform import Transform

_MEMORY_SHARE = 0.05  # of the training period: so few new values hardly change a fit


@dataclass(frozen=True)
class Rules:
    trials: int = 20
    """Zero takes a contestant's fixed settings and first transform as they are."""
    seed: int = 0
    refit: int | None = None
    objective: Objective = field(default_factory=Objective)
    future: bool = False
    """Forecast from the last origin alone, as `refit=1` would."""

    def test_blocks(self, split: Split) -> list[Block]:
        """The runs of test dates that share one fit."""
        last = Block(split.test.stop - 1, split.test.stop)
        return [last] if self.future else split.refits(self.refit)

    def memory_blocks(self, split: Split) -> list[Block]:
        """The longer runs that supply the test period's errors, if refits are more frequent."""
        every = max(round(_MEMORY_SHARE * split.test.start), 1)
        return split.refits(every) if self.future or (self.refit or every) < every else []

    def seed_for(self, name: str) -> int:
        """A seed that depends on neither the data, nor the file's name, nor the other models."""
        return int.from_bytes(hashlib.sha256(f"{self.seed}/{name}".encode()).digest()[:4]) >> 1


@dataclass(frozen=True)
class Contestant:
    """A single model, a hybrid or the ensemble, with the settings that tuning may choose from."""

    id: ModelId
    model: type[Forecaster] | None = None
    """In a hybrid, the model that forecasts the errors. The ensemble has none."""
    transforms: tuple[type[Transform], ...] = ()
    fixed: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, list[Any]] = field(default_factory=dict)
    """Settings to tune over the user's values, instead of the model's own."""
    parents: tuple[str, ...] = ()
    """The contestants whose forecasts it needs: a hybrid's base, or the ensemble's members."""
    parent_transforms: tuple[type[Transform], ...] = ()
    months: tuple[int, ...] = ALL_MONTHS
    optimism: float = 1.0
    weights: dict[str, list[float]] = field(default_factory=dict)
    """With `optimism`, what an earlier study found, for a job that does not tune."""

    @property
    def name(self) -> str:
        return str(self.id)

    @property
    def baseline(self) -> bool:
        alone = not self.parents and self.id.stratum == WHOLE_YEAR
        return alone and self.model is not None and self.model.baseline


@dataclass(frozen=True)
class Configuration:
    """A model with all its settings decided: one trial of tuning, or its winner."""

    model: type[Forecaster]
    settings: dict[str, Any]
    transform: type[Transform]
    seed: int
    months: tuple[int, ...] = ALL_MONTHS
