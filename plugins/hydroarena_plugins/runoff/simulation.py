"""Calibrate a runoff model on a history, and simulate any other history of the same river."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydroarena import History
from hydroarena_plugins.runoff.calibration import Calibration, Parameter, calibrate
from hydroarena_plugins.runoff.esp import Climate, Futures
from hydroarena_plugins.runoff.forcing import PRECIP, TMEAN, Forcing
from hydroarena_plugins.runoff.runs import run_futures, simulate

_YEAR = {"D": 365, "M": 12}


@dataclass(frozen=True, eq=False)
class Simulation:
    """A model run through a record.

    Flows are rates: a weekly or monthly total is divided by its days.
    """

    forcing: Forcing
    """The weather and flow that were used, with the gaps in the weather filled."""
    observed: np.ndarray
    simulated: np.ndarray
    stores: np.ndarray


@dataclass(frozen=True, eq=False)
class Simulator:
    unit: str
    searched: Sequence[Parameter]
    calibration: Calibration
    """The calibrated parameters. Their factor is the flow rate that equals 1 mm a day."""
    factor_is_fitted: bool
    totals: bool
    """True if the target is the sum of its days, and false if it is their mean."""
    normals: np.ndarray
    climate: Climate
    warm: int
    """The position of the first date after the warm-up."""

    @property
    def n_parameters(self) -> int:
        return len(self.searched) + self.factor_is_fitted

    @property
    def needed(self) -> np.ndarray:
        return np.array([True, True, "melt" in self.calibration.parameters])

    def run_futures(
        self, simulation: Simulation, lasts: np.ndarray, futures: Futures
    ) -> np.ndarray:
        parameters, stores = self.calibration.parameters, simulation.stores[lasts]
        runoff = run_futures(
            parameters, stores, futures.ends, futures.weather, futures.origins, futures.starts
        )
        return np.maximum(runoff, 0) * self.calibration.factor

    def __call__(self, history: History) -> Simulation:
        forcing = Forcing.of(history, self.unit).filled(self.normals)
        runoff, stores = simulate(self.calibration.parameters, forcing.weather)
        simulated, observed = runoff * self.calibration.factor, np.maximum(forcing.flow, 0)
        if self.unit == "M":
            days = forcing.days
            simulated, observed = simulated / days, observed / days if self.totals else observed
        return Simulation(forcing, observed, simulated, stores)


def calibrated(history: History, unit: str, searched: Sequence[Parameter], seed: int) -> Simulator:
    """Calibrate a model on a history. The first year of weather only spins up the stores."""
    forcing = Forcing.of(history, unit)
    assert history.basin is not None
    snows = any(parameter.name == "melt" for parameter in searched)
    missing = np.isnan(forcing.weather[:, : TMEAN + snows]).any(axis=1)
    warm, flow = flow_after_warm_up(forcing, missing, unit)
    normals, factor = forcing.normals(), history.basin.flow_per_mm
    weather = forcing.filled(normals).weather

    def attempt(totals: bool) -> Calibration:
        volumes = flow if unit == "D" or totals else flow * forcing.days
        return calibrate(searched, weather, volumes, factor, seed)

    # A record of months alone may not say whether they are totals or means: both are tried.
    open_question = unit == "M" and history.days is None and factor is None
    candidates = (False, True) if open_question else (sums_its_days(history),)
    attempts = {totals: attempt(totals) for totals in candidates}
    totals = min(attempts, key=lambda totals: round(attempts[totals].loss, 5))
    climate = Climate(forcing.dates, weather, missing)
    return Simulator(
        unit, searched, attempts[totals], factor is None, totals, normals, climate, warm
    )


def flow_after_warm_up(forcing: Forcing, missing: np.ndarray, unit: str) -> tuple[int, np.ndarray]:
    """Return the first position after the warm-up, and the flow to fit on, with NaN elsewhere.

    The warm-up is the year from the first date whose weather is not `missing`.
    """
    warm = int(missing.argmin()) + _YEAR[unit]
    usable = (np.arange(len(missing)) >= warm) & np.isfinite(forcing.weather[:, PRECIP])
    flow = np.where(usable, np.maximum(forcing.flow, 0), np.nan)
    if (found := int(np.isfinite(flow).sum())) < _YEAR[unit] // 2:
        steps = "days" if unit == "D" else "months"
        raise ValueError(
            f"after a year's spin-up, {found} {steps} have both flow and precipitation, and "
            f"calibration needs {_YEAR[unit] // 2}; use a longer record"
        )
    return warm, flow


def sums_its_days(history: History) -> bool:
    """Say whether the target is the sum of its days, and not their mean."""
    if history.days is None:
        return bool(history.basin and history.basin.flow_is_total)
    flow = history.days.iloc[:, 0]
    steps = flow.groupby(history.target.index.searchsorted(flow.index, side="right"))
    means, lengths = steps.mean().to_numpy(), steps.size().to_numpy()
    rows = np.isfinite(means + history.values)
    misfits = [
        np.abs(history.values - expected)[rows].sum() for expected in (means, means * lengths)
    ]
    return bool(misfits[1] < misfits[0])
