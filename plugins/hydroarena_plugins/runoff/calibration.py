"""Calibrate a runoff model by differential evolution, on the NSE of flow and of its square root."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from hydroarena_plugins.runoff.lanes import LANES, LONGEST_X4
from hydroarena_plugins.runoff.runs import moments, run_sets

_MOST_GENERATIONS = 150
_AGREEMENT = 2e-4  # the deviation of the population's losses at which the search ends

_Scale = tuple[Callable[[np.ndarray], np.ndarray], Callable[[np.ndarray], np.ndarray]]
_LINEAR: _Scale = (np.asarray, np.asarray)
_LOG: _Scale = (np.log, np.exp)
_SIGNED_LOG: _Scale = (np.arcsinh, np.sinh)


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    unit: str
    low: float
    high: float
    scale: _Scale = _LOG
    """The transform under which the parameter is searched uniformly, and its inverse."""

    def at(self, share: np.ndarray) -> np.ndarray:
        """Return the value a fraction `share` of the way between the bounds, on its scale."""
        forward, inverse = self.scale
        low, high = forward(np.array([self.low, self.high]))
        return inverse(low + share * (high - low))


GR2M = (
    Parameter("x1", "capacity of the production store", "mm", 10, 5000),
    Parameter("x2", "factor of exchange with other basins", "", 0.1, 2),
)
GR4J = (
    Parameter("x1", "capacity of the production store", "mm", 10, 5000),
    Parameter("x2", "exchange with groundwater", "mm/day", -16, 10, _SIGNED_LOG),
    Parameter("x3", "capacity of the routing store", "mm", 2, 3000),
    Parameter("x4", "time base of the unit hydrographs", "days", 0.5, LONGEST_X4),
)
SNOW = (
    Parameter("melt", "snowmelt for each degree", "mm/day", 0.5, 10, _LINEAR),
    Parameter("freezing", "temperature at which melt begins", "°C", -3, 3, _LINEAR),
    Parameter("relief", "step in temperature between the three bands", "°C", 0, 8, _LINEAR),
    Parameter("full_cover", "snow that covers a whole band", "mm", 1, 1000),
)


@dataclass(frozen=True)
class Calibration:
    parameters: dict[str, float]
    factor: float
    """The flow, in the record's unit, that equals 1 mm of runoff in a time step."""
    loss: float


def calibrate(
    parameters: Sequence[Parameter],
    weather: np.ndarray,
    observed: np.ndarray,
    factor: float | None,
    seed: int,
) -> Calibration:
    """Find the parameters that maximise the NSE of flow plus the NSE of its square root.

    NaN in `observed` is left out. If `factor`, the flow for 1 mm, is None, each parameter set is
    scored with the factor that fits it best.
    """
    # In units of the mean and in single precision, so that the flow's unit cannot steer the search.
    unit = float(np.nanmean(observed)) or 1.0
    scaled = (observed / unit).astype(np.float32)
    loss = _Loss(scaled, None if factor is None else np.float32(factor / unit))

    def sets(shares: np.ndarray) -> dict[str, np.ndarray]:
        return {p.name: p.at(share) for p, share in zip(parameters, shares, strict=True)}

    def scored(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return loss(moments(run_sets(sets(shares), weather), scaled))

    rng, shape = np.random.default_rng(seed), (LANES, len(parameters))
    latin_hypercube = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / LANES
    found = differential_evolution(
        lambda shares: scored(shares)[0],
        [(0, 1)] * len(parameters),
        strategy="currenttobest1bin",
        maxiter=_MOST_GENERATIONS,
        tol=0,
        atol=_AGREEMENT,
        mutation=(0.4, 0.8),
        recombination=0.9,
        init=latin_hypercube,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=rng,
    )
    best = {name: float(value) for name, value in sets(found.x).items()}
    if factor is None:
        factor = unit * float(scored(found.x[:, None])[1][0])
    return Calibration(best, factor, float(found.fun))


class _Loss:
    """The calibration loss, (1 - NSE of flow) + (1 - NSE of its square root).

    A simulated runoff s is converted to the flow u^2 s.
    """

    def __init__(self, observed: np.ndarray, factor: np.floating | None) -> None:
        o = observed[np.isfinite(observed)].astype(float)
        self._root = None if factor is None else float(factor) ** 0.5
        self._o, self._oo = o.sum(), (o * o).sum()
        self._variation = len(o) * o.var() or 1.0
        self._root_variation = len(o) * np.sqrt(o).var() or 1.0

    def __call__(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each parameter set's loss and flow factor, from its column of `moments`."""
        s, ss, os, root_os = sums
        u = self._best_root(sums) if self._root is None else np.full(len(s), self._root)
        loss = (self._oo - 2 * u**2 * os + u**4 * ss) / self._variation
        loss += (self._o - 2 * u * root_os + u**2 * s) / self._root_variation
        return np.nan_to_num(loss, nan=np.inf), u**2

    def _best_root(self, sums: np.ndarray) -> np.ndarray:
        """Find the u of least loss: the positive root of a u^3 + b u - c, by Newton's method."""
        s, ss, os, root_os = sums + 1e-30  # a model may give no flow at all
        a, c = 2 * ss / self._variation, root_os / self._root_variation
        b = s / self._root_variation - 2 * os / self._variation
        u = np.maximum(np.sqrt(os / ss), root_os / s)  # each NSE's own best
        for _ in range(6):
            u = (2 * a * u**3 + c) / (3 * a * u**2 + b)
        return u
