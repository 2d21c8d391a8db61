"""Select the test dates whose observed value lay in a range of percentiles, such as floods."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hydroarena.evaluation.task import Task

Regimes = Mapping[str, Sequence[float]]
"""Each regime's lower and upper percentile, by its name."""


def regime_cells(task: Task, regimes: Regimes) -> Iterator[tuple[str, float, float, np.ndarray]]:
    """Yield each regime's name, its two limits, and where the observed value lay between them.

    The limits are percentiles of the training period. 0 and 100 are open ends, so that a record
    flood counts as high. A value on a limit, such as zero flow, belongs to the regime below it.
    """
    past = task.training.values[task.training.mask]
    for name, (first, last) in regimes.items():
        low = float(np.percentile(past, first)) if first > 0 else -np.inf
        high = float(np.percentile(past, last)) if last < 100 else np.inf
        yield name, low, high, (low < task.observed) & (task.observed <= high)
