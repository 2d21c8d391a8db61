"""Fill gaps from earlier values, for the models that cannot handle NaN."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydroarena.sdk.dated import Dated
from hydroarena.sdk.history import History, changed, sides_of, with_sides, with_values


class _Habits(NamedTuple):
    """What the past says of some series, with a row for each."""

    means: np.ndarray
    """The mean at each position in the year."""
    persistence: np.ndarray
    signed: np.ndarray
    """True if the series has been negative."""


class Filler:
    """Fills each gap with the seasonal mean plus the decayed last known anomaly.

    The means and the decay rate are estimated from `past` alone. So a filled value does not depend
    on how far the record extends after it.
    """

    def __init__(self, past: History) -> None:
        self._past = past

    def __call__(self, history: History) -> History:
        if np.isnan(history.values).any():
            habits = self._habits(self._past.values[None])
            history = with_values(
                history, _filled(history.values[None], history.seasons, habits)[0]
            )
        history = changed(history, _inputs=self._inputs(history._inputs))
        return with_sides(history, (side.filled(self._inputs) for side in sides_of(history)))

    def _inputs(self, table: Dated) -> Dated:
        """Fill the gaps in a table whose columns are among the study's inputs."""
        if not np.isnan(table.values).any():
            return table
        places = {name: place for place, name in enumerate(self._past._inputs.columns)}
        own = [places[name] for name in table.columns]
        habits = _Habits(*(array[own] for array in self._of_inputs))
        rows = np.ascontiguousarray(table.values.T)
        return table.with_values(_filled(rows, self._past.seasons_of(table.dates), habits).T)

    @cached_property
    def _of_inputs(self) -> _Habits:
        return self._habits(self._past._inputs.values.T)

    def _habits(self, past: np.ndarray) -> _Habits:
        """Learn from the past of some series, each of which is a row."""
        means = np.nan_to_num([self._past.seasonal_mean(row) for row in past])
        anomalies = np.nan_to_num(past - means[:, self._past.seasons])
        persistence = [[row[1:] @ row[:-1] / (row @ row or 1.0)] for row in anomalies]
        return _Habits(means, np.clip(persistence, 0, 1), (past < 0).sum(axis=1, keepdims=True) > 0)


def _filled(values: np.ndarray, seasons: np.ndarray, habits: _Habits) -> np.ndarray:
    """Fill the gaps in each row of `values`."""
    gaps, positions, means = np.isnan(values), np.arange(values.shape[1]), habits.means[:, seasons]
    last_known = np.maximum.accumulate(np.where(gaps, 0, positions), axis=1)
    anomaly = np.take_along_axis(np.nan_to_num(values - means), last_known, axis=1)
    guess = means + anomaly * habits.persistence ** (positions - last_known)
    # What has never been negative is not guessed to be.
    signed = habits.signed | np.logical_or.accumulate(values < 0, axis=1)
    return np.where(gaps, np.where(signed, guess, np.maximum(guess, 0)), values)
