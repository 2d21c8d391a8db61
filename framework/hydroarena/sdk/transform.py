"""The base class for transforms, such as the logarithm, that Hydroarena applies around a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from hydroarena.sdk.history import History


class Transform:
    """The base class for a transform, such as the logarithm, of the series that a model sees.

    A transform is an increasing, invertible function of each value, and may depend on the value's
    date. `forward` and `inverse` get dates in any order, some repeated, and must treat each value
    on its own, so that they cannot look ahead. NaN stays NaN. Register a subclass with the hook
    `hydroarena_transforms`.

    Examples:
        >>> class CubeRoot(Transform):
        ...     name = "cube-root"
        ...
        ...     def forward(self, series):
        ...         return np.cbrt(series)
        ...
        ...     def inverse(self, series):
        ...         return series**3
    """

    name: ClassVar[str]
    linear: ClassVar[bool] = False
    """True if the transform is linear, so that back-transformed means need no bias correction."""
    n_parameters: int = 0
    """The number of parameters that `fit` estimates. They count in the model's AIC."""

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        """Say whether tuning should try this transform when the study names none.

        Args:
            history: The training period.
        """
        return True

    def fit(self, history: History) -> None:
        """Estimate any parameters of the transform.

        Args:
            history: The record to fit on. Its target may have gaps.

        Raises:
            ValueError: The transform does not apply to this record.
        """

    def forward(self, series: pd.Series) -> pd.Series:
        """Transform values to the scale that the model works on.

        Args:
            series: Values in the record's units, indexed by their dates.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a forward method")

    def inverse(self, series: pd.Series) -> pd.Series:
        """Transform values back to the record's units.

        Args:
            series: Values on the model's scale, indexed by their dates.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an inverse method")


class ArrayTransform(Transform):
    """A transform that is written for NumPy arrays, which is several times faster to tune.

    A subclass supplies `forward_values` and `inverse_values`, and gets `forward` and `inverse`.

    Examples:
        >>> class CubeRoot(ArrayTransform):
        ...     name = "cube-root"
        ...     def forward_values(self, values, dates):
        ...         return np.cbrt(values)
        ...     def inverse_values(self, values, dates):
        ...         return values**3
    """

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Return the transformed values, in the same shape.

        Args:
            values: A read-only array of any shape.
            dates: Their dates as datetime64, in an array that broadcasts to that shape.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a forward_values method")

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Transform values back to the record's units, in the same shape.

        Args:
            values: A read-only array of any shape, on the model's scale.
            dates: Their dates as datetime64, in an array that broadcasts to that shape.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an inverse_values method")

    def forward(self, series: pd.Series) -> pd.Series:
        """Apply `forward_values` to a Series.

        Args:
            series: Values in the record's units, indexed by their dates.
        """
        return _like(series, self.forward_values(series.to_numpy(), series.index.to_numpy()))

    def inverse(self, series: pd.Series) -> pd.Series:
        """Apply `inverse_values` to a Series.

        Args:
            series: Values on the model's scale, indexed by their dates.
        """
        return _like(series, self.inverse_values(series.to_numpy(), series.index.to_numpy()))


def _like(series: pd.Series, values: np.ndarray) -> pd.Series:
    return type(series)(values, series.index, name=series.name, copy=True)
