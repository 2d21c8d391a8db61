"""The base class for models that `hydroarena pretrain` can train on many stations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from hydroarena.sdk.forecaster import Forecaster

if TYPE_CHECKING:
    from hydroarena.sdk.history import History
    from hydroarena.sdk.trained_on import TrainedOn


@dataclass(frozen=True, eq=False)
class Pretraining:
    """The data and settings that `Pretrainable.pretrain` receives.

    Args:
        histories: The whole record of each station to learn from.
        trained_on: Their description, which the model keeps with its weights.
        steps: The number of training steps for each member.
        members: The number of networks to train, whose forecasts are averaged.
        seed: The random seed.
        resumed: The last checkpoint of an interrupted training, or None.
        report: Call it after each step with the number of steps done by all members, the step's
            loss, and a function that returns a checkpoint. That function is called now and then.

    Examples:
        >>> def train(network, pretraining: Pretraining):
        ...     for step in range(pretraining.steps):
        ...         loss = network.learn(pretraining.histories)
        ...         pretraining.report(step + 1, loss, network.to_bytes)
    """

    histories: Sequence[History]
    trained_on: TrainedOn
    steps: int
    members: int
    seed: int
    resumed: bytes | None
    report: Callable[[int, float, Callable[[], bytes]], None]


class Pretrainable(Forecaster):
    """A model whose weights `hydroarena pretrain` can train. It needs a setting `weights`.

    Examples:
        >>> class Regional(Pretrainable):
        ...     name = "regional"
        ...
        ...     def __init__(self, weights: str | None = None):
        ...         self.weights = weights
        ...
        ...     @classmethod
        ...     def pretrain(cls, pretraining):
        ...         means = [history.target.mean() for history in pretraining.histories]
        ...         return json.dumps(means).encode()
    """

    held_out_settings: ClassVar[dict[str, dict[str, Any]]] = {"one step ahead": {}}
    """The settings with which the held-out stations are scored, by the title of each score."""

    @classmethod
    def prepare_pretraining(cls) -> None:
        """Raise InputError if a library is missing. It is called before any data is read."""

    @classmethod
    def pretrain(cls, pretraining: Pretraining) -> bytes:
        """Train the model on many stations.

        Args:
            pretraining: The stations' records, and how long to train.

        Returns:
            The content of the weights file, which the setting `weights` will name.
        """
        raise NotImplementedError(f"{cls.__name__} needs a pretrain method")
