"""Fill gaps from earlier values, for the models that cannot handle NaN."""

import numpy as np

from hydroarena.sdk.dated import Dated
from hydroarena.sdk.history import History, changed, sides_of, with_sides, with_values


class Filler:
    """Fills each gap with the seasonal mean plus the decayed last known anomaly.

    The means and the decay rate are estimated from `past` alone. So a filled value does not depend
    on how far the record extends after it.
    """

    def __init__(self, past: History) -> None:
        self._past = past

    def __call__(self, history: History) -> History:
        if np.isnan(history.values).any():
            filled = self._fill(self._past.values, history.values, history.seasons)
            history = with_values(history, filled)
        history = changed(history, _inputs=self._inputs(history._inputs))
        return with_sides(history, (side.filled(self._inputs) for side in sides_of(history)))

    def _inputs(self, table: Dated) -> Dated:
        """Fill the gaps in a table whose columns are among the study's inputs."""
        if not np.isnan(table.values).any():
            return table
        past, seasons = self._past._inputs, self._past.seasons_of(table.dates)
        places = {name: place for place, name in enumerate(past.columns)}
        columns = [
            self._fill(past.values[:, places[name]], values, seasons)
            for name, values in zip(table.columns, table.values.T, strict=True)
        ]
        return table.with_values(np.array(columns).T)

    def _fill(self, past: np.ndarray, values: np.ndarray, seasons: np.ndarray) -> np.ndarray:
        means = np.nan_to_num(self._past.seasonal_mean(past))
        learnt = np.nan_to_num(past - means[self._past.seasons])
        persistence = np.clip(learnt[1:] @ learnt[:-1] / (learnt @ learnt or 1.0), 0, 1)
        positions = np.arange(len(values))
        last_known = np.maximum.accumulate(np.where(np.isnan(values), 0, positions))
        anomaly = np.nan_to_num(values - means[seasons])[last_known]
        guess = means[seasons] + anomaly * persistence ** (positions - last_known)
        if not (past < 0).any():  # what has never been negative is not guessed to be
            guess = np.where(np.logical_or.accumulate(values < 0), guess, np.maximum(guess, 0))
        return np.where(np.isnan(values), guess, values)
