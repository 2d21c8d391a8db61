"""Three ways to run a model: many parameter sets, one set with its stores, and many futures.

Weather has a row for each day or month, and the columns precipitation, PET and temperature.
"""

from collections.abc import Mapping

import numpy as np

from hydroarena_plugins.compiling import compiling, entry_kernel
from hydroarena_plugins.runoff import gr2m, gr4j, snow
from hydroarena_plugins.runoff.gr2m import run_month
from hydroarena_plugins.runoff.gr4j import run_day
from hydroarena_plugins.runoff.lanes import BANDS, LANES, Lanes, empty_lanes, equations, in_use
from hydroarena_plugins.runoff.snow import melt_snow

Parameters = Mapping[str, np.ndarray | float]
"""Parameters by name. GR2M has x1 and x2, GR4J also x3 and x4, and the snow routine adds more."""

# The columns of a row of stores. The water in the unit hydrographs follows the snow packs.
PRODUCTION, ROUTING, PACKS = 0, 1, slice(2, 2 + BANDS)
_DUE = 2 + BANDS


def run_sets(
    sets: Parameters, weather: np.ndarray, precision: type[np.floating] = np.float32
) -> np.ndarray:
    """Simulate up to `LANES` parameter sets. Return flows with a row a step and a column a set."""
    count = np.size(sets["x1"])
    flows = np.empty((len(weather), count), precision)
    _run(_lanes(sets, count, precision), _table(weather), flows, np.empty((0, 0)))
    return flows


def simulate(
    parameters: Parameters, weather: np.ndarray, start: tuple[float, float] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate one parameter set. Return the flow, and the stores at the end of each step.

    `start` gives the initial production and routing stores.
    """
    lanes = _lanes(parameters, 1, np.float64)
    if start is not None:
        lanes["production"], lanes["routing"] = start
    flows = np.empty((len(weather), 1))
    stores = np.empty((len(weather), _DUE + 2 * lanes[0]["slots"]))
    _run(lanes, _table(weather), flows, stores)
    return flows[:, 0], stores


def run_futures(
    parameters: Parameters,
    stores: np.ndarray,
    ends: np.ndarray,
    weather: np.ndarray,
    origins: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    """Run the model through many weather traces, and return each one's total flow in each period.

    Future i begins with `stores[origins[i]]`, and its periods end after `ends[origins[i]]` steps.
    It reads column c of the weather from row `starts[i, c]` on; the last row repeats if need be.
    """
    totals = np.empty((len(origins), ends.shape[1]))
    so_far = np.zeros((ends.max(initial=0) + 1, LANES))
    ends, origins, starts = (np.array(x, np.int64, order="C") for x in (ends, origins, starts))
    lanes = _lanes(parameters, LANES, np.float64)
    _run_futures(lanes, _table(stores), ends, _table(weather), origins, starts, so_far, totals)
    return totals


def moments(flows: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Sum s, s^2, o s and sqrt(o s) over the observed flows o, for each simulation s."""
    sums = np.zeros((4, flows.shape[1]))
    _moments(flows, observed.astype(flows.dtype), sums)
    return sums


def compile_kernels() -> None:
    with compiling("the runoff models"):
        parameters, weather, first = {"x1": 100.0, "x2": 1.0}, np.ones((2, 3)), np.zeros((1, 3))
        moments(run_sets(parameters, weather), np.ones(2))
        stores = simulate(parameters, weather)[1]
        run_futures(parameters, stores, np.ones((2, 1), int), weather, first[:, 0], first)


def _table(values: np.ndarray) -> np.ndarray:
    """Convert to a writable, contiguous float64 array, as numba would recompile for any other."""
    return np.require(values, np.float64, ["C", "W"])


def _lanes(parameters: Parameters, count: int, precision: type[np.floating]) -> np.ndarray:
    if count > LANES:
        raise ValueError(f"at most {LANES} parameter sets run at once, not {count}")
    lanes = empty_lanes(count, precision)
    w = lanes[0]
    for name, values in parameters.items():
        w[name] = np.resize(values, LANES)
    w["monthly"], w["snows"] = "x4" not in parameters, "melt" in parameters
    (gr2m if w["monthly"] else gr4j).set_up(w)
    if w["snows"]:
        snow.set_up(w)
    return lanes


@equations
def _step(w: Lanes) -> None:
    if w.snows:
        melt_snow(w)
    else:
        for j in range(in_use(w)):
            w.water[j] = w.precip[j]
    if w.monthly:
        run_month(w)
    else:
        run_day(w)


@entry_kernel()
def _run(lanes: np.ndarray, weather: np.ndarray, flows: np.ndarray, stores: np.ndarray) -> None:
    w = lanes[0]
    for t in range(len(weather)):
        precip, pet, tmean = weather[t, 0], weather[t, 1], weather[t, 2]
        for j in range(in_use(w)):
            w.precip[j], w.pet[j], w.tmean[j] = precip, pet, tmean
        _step(w)
        for j in range(in_use(w)):
            flows[t, j] = w.flow[j]
        if len(stores):
            stores[t, PRODUCTION], stores[t, ROUTING] = w.production[0], w.routing[0]
            for band in range(BANDS):
                stores[t, 2 + band] = w.pack[band, 0]
            for k in range(2 * w.slots):
                stores[t, _DUE + k] = w.due[k, 0]


@entry_kernel()
def _run_futures(
    lanes: np.ndarray,
    stores: np.ndarray,
    ends: np.ndarray,
    weather: np.ndarray,
    origins: np.ndarray,
    starts: np.ndarray,
    so_far: np.ndarray,
    totals: np.ndarray,
) -> None:
    w, last_row = lanes[0], len(weather) - 1
    for first in range(0, len(origins), LANES):
        count = min(LANES, len(origins) - first)
        for j in range(LANES):
            # Spare lanes repeat the last future, so that each takes the same instructions.
            origin = origins[first + min(j, count - 1)]
            w.production[j], w.routing[j] = stores[origin, PRODUCTION], stores[origin, ROUTING]
            for band in range(BANDS):
                w.pack[band, j] = stores[origin, 2 + band]
            for k in range(2 * w.slots):
                w.due[k, j] = stores[origin, _DUE + k]
        for t in range(len(so_far) - 1):
            for j in range(count):
                w.precip[j] = weather[min(starts[first + j, 0] + t, last_row), 0]
                w.pet[j] = weather[min(starts[first + j, 1] + t, last_row), 1]
                w.tmean[j] = weather[min(starts[first + j, 2] + t, last_row), 2]
            _step(w)
            for j in range(count):
                so_far[t + 1, j] = so_far[t, j] + w.flow[j]
        for j in range(count):
            begin = 0
            for period in range(ends.shape[1]):
                end = ends[origins[first + j], period]
                totals[first + j, period] = so_far[end, j] - so_far[begin, j]
                begin = end


@entry_kernel()
def _moments(flows: np.ndarray, observed: np.ndarray, sums: np.ndarray) -> None:
    for t in range(len(flows)):
        o = observed[t]
        if not np.isnan(o):
            for j in range(flows.shape[1]):
                s = flows[t, j]
                sums[0, j] += s
                sums[1, j] += s * s
                sums[2, j] += o * s
                sums[3, j] += np.sqrt(o * s)
