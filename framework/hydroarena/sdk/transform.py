"""The contract for a change of scale that the harness applies around a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    import pandas as pd

    from hydroarena.sdk.history import History


class Transform:
    """An increasing, invertible map of each value, which may depend on the value's date.

    `forward` and `inverse` get dates in any order, some repeated, and must treat each value on
    its own. That makes a transform causal. NaN stays NaN.
    """

    name: ClassVar[str]
    linear: ClassVar[bool] = False
    """True if a mean stays a mean on the way back, so that there is no bias to correct."""
    n_parameters: int = 0
    """The number of parameters that `fit` estimates. They count in the model's AIC."""

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        """Whether tuning tries it unasked, given the training period."""
        return True

    def fit(self, history: History) -> None:
        """Learn any parameters. The target may have gaps. Raise ValueError if it does not apply."""

    def forward(self, series: pd.Series) -> pd.Series:
        raise NotImplementedError(f"{type(self).__name__} needs a forward method")

    def inverse(self, series: pd.Series) -> pd.Series:
        raise NotImplementedError(f"{type(self).__name__} needs an inverse method")
