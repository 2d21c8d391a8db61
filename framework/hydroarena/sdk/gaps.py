"""Fills gaps from their past, for the models that do not accept them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena.sdk.history import History


class Filler:
    """Puts the seasonal mean in a gap, plus what should remain of the last known anomaly.

    Both are learnt from `past` alone, so filling a record and cutting it short commute.
    """

    def __init__(self, past: History) -> None:
        self._past = past

    def __call__(self, history: History) -> History:
        target, inputs = history.target, history.inputs
        if target.hasnans:
            filled = self._fill(self._past.values, history.values, history.seasons)
            target = pd.Series(filled, target.index, name=target.name)
        if inputs.shape[1] and inputs.isna().any(axis=None):
            columns = {
                name: self._fill(self._past.inputs[name].to_numpy(), x.to_numpy(), history.seasons)
                for name, x in inputs.items()
            }
            inputs = pd.DataFrame(columns, inputs.index)
        if (known := history.known) is not None and known.isna().any(axis=None):
            seasons = history.seasons_of(known.index)
            columns = {
                name: self._fill(self._past.inputs[name].to_numpy(), x.to_numpy(), seasons)
                for name, x in known.items()
            }
            known = pd.DataFrame(columns, known.index)
        return replace(history, target=target, inputs=inputs, known=known)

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
