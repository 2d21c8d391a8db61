"""The class that holds a model's forecasts, from one origin or from many."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecasts that `Forecaster.forecast` returns, on the scale of `history.target`.

    Only `mean` is required. Without quantiles, Hydroarena takes them from the traces, or else from
    the model's past errors. Without traces, it builds them from the quantiles, in the rank order of
    those errors.

    Args:
        mean: The expected values.
        quantiles: The quantiles, if the model has its own.
        traces: Ensemble members, if the model has its own.

    Examples:
        >>> traces = np.array([[[4.0, 5.0], [6.0, 9.0]]])  # 1 origin, 2 members, 2 lead times
        >>> Forecast(traces.mean(axis=1), traces=traces).mean.tolist()
        [[5.0, 7.0]]
    """

    mean: np.ndarray
    """The expected values, with shape (origins, horizon)."""
    quantiles: np.ndarray | None = None
    """The quantiles at the requested levels, with shape (origins, horizon, levels)."""
    traces: np.ndarray | None = None
    """Equally likely ensemble members, with shape (origins, members, horizon). NaN marks a member
    that ends early or is absent at an origin. If quantiles are given too, only the members' rank
    order is used.
    """
