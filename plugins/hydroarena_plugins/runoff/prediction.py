"""A calibrated model's forecasts: its runs from each origin, their correction and their spread."""

from collections.abc import Iterator

import numpy as np

from hydroarena import Forecast, History
from hydroarena_plugins.runoff.dressing import Dressing, distribution_of
from hydroarena_plugins.runoff.esp import FEWEST_TRACES, runs_ahead
from hydroarena_plugins.runoff.forcing import PRECIP, TMEAN, days_between
from hydroarena_plugins.runoff.simulation import Simulation, Simulator
from hydroarena_plugins.runoff.updating import Correction, Situation, recent_means

_RECENT = {"D": 30, "M": 3}  # the steps over which the longer error is taken
_MOST_DRESSED = 1000  # the hindcasts that fit the spread
_MOST_CELLS = 2_000_000  # runs x steps that are held at once


class Predictor:
    """What it learns for a step ahead comes from `past` alone, when that step is first needed."""

    def __init__(self, simulator: Simulator, past: History, update: bool) -> None:
        self._simulator, self._past, self.update = simulator, past, update
        self.fit = simulator(past)
        self.known = self.fit.forcing.known.copy()
        self.known[TMEAN] |= "melt" not in simulator.calibration.parameters
        self._usual = float(np.nanmean(self.fit.observed)) or 1.0
        self._daily = past.season_length == 365
        self._corrections: list[Correction] = []
        self._dressings: list[Dressing] = []

    @property
    def n_coefficients(self) -> int:
        """Those of the correction one step ahead."""
        return int(np.count_nonzero(self._corrected(1)[0].coefficients)) if self.update else 0

    def traces(self) -> int:
        """The number of runs one step after the period of the fit."""
        _, runs = next(self._runs(self._past, self.fit, np.array([len(self._past) - 1]), 1))
        return int(np.isfinite(runs).sum())

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        """Return the means and, if `levels` asks for it and ESP has one, the distribution."""
        simulation = self._simulator(history)
        per_rate = self._per_rate(history, origins, horizon)
        if not self._has_spread(horizon):
            levels = None
        means, quantiles, traces = [], [], []
        for rows, runs in self._runs(history, simulation, origins, horizon):
            if not np.isfinite(runs).any(axis=1).all():
                raise ValueError(
                    f"ESP found no past year whose weather covers {horizon} steps from the origin; "
                    "use a longer record or a shorter horizon"
                )
            rates = _mean_of(runs)
            if self.update:
                rates = self._means(self._situation(history, simulation, origins[rows], rates))
            means.append(rates * per_rate[rows])
            if levels is not None:
                dressings = self._dressed(horizon) if self.update else None
                spread, paths = distribution_of(runs, rates, levels, dressings)
                quantiles.append(spread * per_rate[rows, :, None])
                traces.append(paths * per_rate[rows, None])
        return Forecast(*(np.concatenate(part) for part in (means, quantiles, traces) if part))

    def _has_spread(self, horizon: int) -> bool:
        """Known weather gives one run, and too few years give no picture of the weather."""
        if self.known.all():
            return False
        climate, per_step = self._simulator.climate, 365.25 / self._past.season_length
        length = horizon * per_step if self._simulator.unit == "D" else horizon
        return climate.fewest_years(round(length)) >= FEWEST_TRACES

    def _means(self, situation: Situation) -> np.ndarray:
        corrections = self._corrected(situation.forecast.shape[1])
        return np.column_stack([correction(situation) for correction in corrections])

    def _corrected(self, horizon: int) -> list[Correction]:
        if len(self._corrections) < horizon:
            situation, came = self._hindcasts(self._learnt_origins(), horizon)
            self._corrections += [
                Correction(situation, came[:, step], step, self._usual, self._daily)
                for step in range(len(self._corrections), horizon)
            ]
        return self._corrections[:horizon]

    def _dressed(self, horizon: int) -> list[Dressing]:
        if len(self._dressings) < horizon:
            origins = self._learnt_origins()
            origins = origins[:: len(origins) // _MOST_DRESSED + 1]
            situation, came = self._hindcasts(origins, horizon)
            means = self._means(situation)
            runs = np.concatenate(
                [r for _, r in self._runs(self._past, self.fit, origins, horizon)]
            )
            self._dressings += [
                Dressing(runs[..., step], means[:, step], came[:, step], self._usual)
                for step in range(len(self._dressings), horizon)
            ]
        return self._dressings[:horizon]

    def _learnt_origins(self) -> np.ndarray:
        return np.flatnonzero(self.fit.forcing.lasts >= self._simulator.warm - 1)

    def _hindcasts(self, origins: np.ndarray, horizon: int) -> tuple[Situation, np.ndarray]:
        """The situation at origins in the past, and the flow that came."""
        past = self._past
        later = np.append(past.values, np.full(horizon, np.nan))
        came = later[origins[:, None] + np.arange(1, horizon + 1)]
        means = [_mean_of(runs) for _, runs in self._runs(past, self.fit, origins, horizon)]
        situation = self._situation(
            past, self.fit, origins, np.vstack([np.empty((0, horizon)), *means])
        )
        return situation, came / self._per_rate(past, origins, horizon)

    def _situation(
        self, history: History, simulation: Simulation, origins: np.ndarray, forecast: np.ndarray
    ) -> Situation:
        """`forecast` is the mean of the runs from each origin."""
        horizon = forecast.shape[1]
        forcing, lasts = simulation.forcing, simulation.forcing.lasts[origins]
        last_two = np.maximum(lasts[:, None] - np.arange(2), 0)
        simulated, observed = simulation.simulated[last_two], simulation.observed[last_two]
        length = _RECENT[self._simulator.unit]
        rain = np.zeros((len(origins), horizon + 1))
        if self.known[PRECIP]:
            days = lasts[:, None] + np.arange(horizon + 1)
            rain = forcing.given[:, PRECIP].take(days, mode="clip")
        rain[:, 0] = forcing.weather[lasts, PRECIP]
        return Situation(
            simulated,
            np.where(np.isnan(observed), simulated, observed),
            recent_means(simulation.simulated, simulation.observed, lasts, length),
            forecast,
            rain,
            2 * np.pi * history.seasons_ahead(origins, horizon) / history.season_length,
        )

    def _runs(
        self, history: History, simulation: Simulation, origins: np.ndarray, horizon: int
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """The rates of flow by origin, trace and step, for some of the origins at a time."""
        simulator, forcing = self._simulator, simulation.forcing
        years = len(np.unique(simulator.climate.dates.astype("datetime64[Y]")))
        size = max(_MOST_CELLS // (years * horizon), 1)
        for first in range(0, len(origins), size):
            rows = slice(first, first + size)
            edges = history.dates_ahead(origins[rows], horizon + 1).astype(forcing.dates.dtype)
            lasts = forcing.lasts[origins[rows]]
            runoff = runs_ahead(
                simulator.calibration.parameters,
                simulator.climate,
                simulation.stores[lasts],
                edges[:, 0],
                (edges[:, 1:] - edges[:, :1]).astype(np.int64),
                self.known,
                forcing.given,
                lasts + 1,
            )
            days = days_between(edges[:, :-1], edges[:, 1:])
            yield rows, np.maximum(runoff, 0) * simulator.calibration.factor / days[:, None]

    def _per_rate(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        """The target's value for a rate of one, at each origin and step."""
        if not self._simulator.totals:
            return np.ones((len(origins), horizon))
        edges = history.dates_ahead(origins, horizon + 1)
        return days_between(edges[:, :-1], edges[:, 1:])


def _mean_of(runs: np.ndarray) -> np.ndarray:
    """The mean over the traces, or NaN where there is none."""
    counts = np.isfinite(runs).sum(axis=1)
    return np.nansum(runs, axis=1) / np.where(counts, counts, np.nan)
