"""A contestant, and the rules that all contestants share."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

from hydroarena.evaluation.task import ALL_MONTHS, WHOLE_YEAR
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.transform import Transform


@dataclass(frozen=True)
class Rules:
    trials: int = 20
    """Zero takes an entry's fixed settings and first transform as they are."""
    seed: int = 0
    refit: int | None = None
    levels: tuple[float, ...] = (0.05, 0.95)

    def seed_for(self, name: str) -> int:
        """A seed that depends on neither the data, nor the file's name, nor the other models."""
        return int.from_bytes(hashlib.sha256(f"{self.seed}/{name}".encode()).digest()[:4]) >> 1


@dataclass(frozen=True)
class Entry:
    """A single model; a hybrid, whose one parent is A and whose `model` is B; or the ensemble."""

    name: str
    model: type[Forecaster] | None = None
    transforms: tuple[type[Transform], ...] = ()
    fixed: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, list[Any]] = field(default_factory=dict)
    """Settings to tune over the user's values, instead of the model's own."""
    parents: tuple[str, ...] = ()
    parent_transforms: tuple[type[Transform], ...] = ()
    stratum: str = WHOLE_YEAR
    months: tuple[int, ...] = ALL_MONTHS
    optimism: float = 1.0
    weights: dict[str, list[float]] = field(default_factory=dict)
    """With `optimism`, what an earlier study found, for a job that does not tune."""

    @property
    def baseline(self) -> bool:
        alone = not self.parents and self.stratum == WHOLE_YEAR
        return alone and self.model is not None and self.model.baseline


@dataclass(frozen=True)
class Candidate:
    """A model with all its settings decided."""

    model: type[Forecaster]
    settings: dict[str, Any]
    transform: type[Transform]
    seed: int
    months: tuple[int, ...] = ALL_MONTHS
