"""List the forecasts that a suite asks of a model which runs outside Hydroarena."""

import numpy as np
import pandas as pd

from hydroarena.evaluation.task import Task


def dates_to_forecast(study: str, task: Task) -> pd.DataFrame:
    """Return a row for each origin and horizon, with the target's value at the origin.

    The rows of the period "training" only carry the record. Those of "test" are scored, and those
    of "validation" let a model be chosen.
    """
    split = task.split
    origins, steps = cells = np.nonzero(task.positions < len(task))
    firsts = np.array([split.validation.start, split.test.start]) - 1
    periods = np.array(["training", "validation", "test"])
    return pd.DataFrame(
        {
            "study": study,
            "series": task.series,
            "target": task.target,
            "period": periods[firsts.searchsorted(origins, "right")],
            "origin": task.history.dates[origins],
            "observed_at_origin": task.history.values[origins],
            "date": task.dates[cells],
            "horizon": steps + 1,
        }
    )
