"""The Holt-Winters recursion, of which single and double smoothing are special cases.

statsmodels estimates the parameters. The recursion is repeated here to forecast from every origin
in one pass, to follow the calendar through leap years, and to accept a zero that comes later.
"""

from dataclasses import dataclass

import numpy as np

# Keeps a multiplicative level or factor, each about 1, off zero when a river runs dry.
_FLOOR = 1e-3


@dataclass(frozen=True)
class Smoother:
    """Smoothing parameters, and the states before the first value.

    With base = level + damping * trend, and s the factor of y's season:

        level' = alpha (y - s) + (1 - alpha) base
        trend' = beta (level' - level) + (1 - beta) damping * trend
        s'     = gamma (y - base) + (1 - gamma) s

    The multiplicative form has y / s and y / base.
    """

    alpha: float
    beta: float
    gamma: float
    damping: float
    level: float
    trend: float
    factors: tuple[float, ...]
    multiplicative: bool

    def forecast(
        self, values: np.ndarray, seasons: np.ndarray, origins: np.ndarray, ahead: np.ndarray
    ) -> np.ndarray:
        """Run the recursion, and return a row of forecasts for each origin.

        `ahead` holds the season of each step being forecast. A missing value advances the states
        without updating them.
        """
        alpha, beta, gamma, damping = self.alpha, self.beta, self.gamma, self.damping
        level, trend, factors = self.level, self.trend, list(self.factors)
        wanted = dict(zip(origins.tolist(), ahead.tolist(), strict=True))
        states = {}
        for t, (y, season) in enumerate(zip(values.tolist(), seasons.tolist(), strict=True)):
            trend *= damping
            base, factor = level + trend, factors[season]
            if y != y:
                level = base
            elif self.multiplicative:
                level = base + alpha * (y / max(factor, _FLOOR) - base)
                factors[season] += gamma * (y / max(base, _FLOOR) - factor)
            else:
                level = base + alpha * (y - factor - base)
                factors[season] += gamma * (y - base - factor)
            trend += beta * (level - base)
            if t in wanted:
                states[t] = [level, trend, *[factors[later] for later in wanted[t]]]

        rows = np.array([states[t] for t in origins.tolist()]).reshape(-1, 2 + ahead.shape[1])
        bases = rows[:, :1] + rows[:, 1:2] * np.cumsum(damping ** np.arange(1, ahead.shape[1] + 1))
        return bases * rows[:, 2:] if self.multiplicative else bases + rows[:, 2:]
