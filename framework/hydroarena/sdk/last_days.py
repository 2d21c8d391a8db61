"""Build regression features that compare a month's last days with its mean."""

import numpy as np

from hydroarena.sdk.history import History


class LastDays:
    """Compares the mean of each step's last `count` days with that of the whole step.

    It gives a feature for the target and for each input. For a quantity that was never negative in
    `past`, such as flow or rain, the feature is the logarithm of the two means' ratio. Otherwise it
    is their difference. Neither depends on the target's transform.
    """

    def __init__(self, past: History, count: int) -> None:
        assert past.days is not None
        self._count = count
        self.names = [f"{name}_last{count}" for name in ("target", *past.days.columns[1:])]
        means = past.days.mean().to_numpy()
        self._positive = (past.days.min() >= 0).to_numpy() & (means > 0)
        self._shifts = 0.05 * means  # keeps the logarithm of a dry spell finite

    def __call__(self, history: History) -> np.ndarray:
        """Return a row of features for each step, with NaN where its last days are all missing."""
        assert history.days is not None
        values = history.days.to_numpy()
        firsts = history.days.index.searchsorted(history.target.index)
        stops = np.append(firsts[1:], len(values))
        # The starts of the pieces: each step's earlier days, then its last ones.
        pieces = np.column_stack([firsts, np.maximum(stops - self._count, firsts + 1)]).ravel()
        sums = np.add.reduceat(np.nan_to_num(values), pieces)
        counts = np.add.reduceat(np.isfinite(values), pieces, dtype=float)
        with np.errstate(all="ignore"):
            last = sums[1::2] / counts[1::2]
            whole = (sums[::2] + sums[1::2]) / (counts[::2] + counts[1::2])
            ratios = (np.maximum(last, 0) + self._shifts) / (np.maximum(whole, 0) + self._shifts)
            return np.where(self._positive, np.log(ratios), last - whole)
