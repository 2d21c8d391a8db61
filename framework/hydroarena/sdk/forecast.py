"""A model's answer: its forecasts from one origin or from many."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Forecast:
    """Forecasts on the scale of `history.target`. The first axis of each array is the origin.

    Only `mean` is required. The harness takes missing quantiles from the traces, or else from the
    model's past errors. It makes missing traces by ordering the quantiles as those errors ran.
    """

    mean: np.ndarray
    """The expected values, with shape (origins, horizon)."""
    quantiles: np.ndarray | None = None
    """The quantiles at the requested levels, with shape (origins, horizon, levels)."""
    traces: np.ndarray | None = None
    """Equally likely paths, with shape (origins, members, horizon). A member may end early, or be
    absent for an origin, by holding NaN. Beside quantiles, only the members' order is used."""
