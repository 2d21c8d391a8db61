"""Forecast with a calibrated runoff model: run ESP, correct by recent errors, and add spread."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hydroarena import Forecast, History
from hydroarena_plugins.runoff.dressing import Dressing, distribution_of
from hydroarena_plugins.runoff.esp import FEWEST_TRACES, Climate, Futures, futures_of
from hydroarena_plugins.runoff.forcing import PRECIP, days_between
from hydroarena_plugins.runoff.simulation import Simulation
from hydroarena_plugins.runoff.updating import Correction, Situation, recent_means
from hydroarena_plugins.runoff.weather_ahead import WeatherAhead, gain, usual_gain

_RECENT = {"D": 30, "M": 3}  # the steps over which the longer error is taken
_MOST_DRESSED = 1000  # the hindcasts that fit the spread
_MOST_CELLS = 500_000  # runs x steps that are held at once


class RunoffModel(Protocol):
    """A rainfall-runoff model that has been fitted to one basin."""

    @property
    def unit(self) -> str:
        """The model's time step: "D" for days or "M" for months."""

    @property
    def needed(self) -> np.ndarray:
        """True for each weather column whose future values the model needs."""

    @property
    def totals(self) -> bool:
        """True if the target is the sum of its days, and false if it is their mean."""

    @property
    def climate(self) -> Climate: ...

    @property
    def warm(self) -> int:
        """The position of the first date after the warm-up."""

    def __call__(self, history: History) -> Simulation: ...

    def run_futures(
        self, simulation: Simulation, lasts: np.ndarray, futures: Futures
    ) -> np.ndarray:
        """Run the model through each weather trace, and sum its daily flows in each period.

        Origin i's futures go on from the simulation's date `lasts[i]`.
        """


@dataclass(eq=False)
class _Lessons:
    """The error corrections and spreads fitted to hindcasts.

    Each list has an item for each lead time.
    """

    corrections: list[Correction] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)
    samples: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)
    """The runs, corrected means and observed flows of the hindcasts that fit the spread."""
    dressings: list[Dressing] = field(default_factory=list)

    def __deepcopy__(self, memo: object) -> "_Lessons":
        """Share this object between copies of a model, as it depends on the training
        period alone.
        """
        return self


class Predictor:
    """Turns a calibrated runoff model into forecasts, by ESP with error correction.

    Each lead time's correction is fitted to `past` alone, when that lead time is first needed.
    """

    def __init__(
        self, simulator: RunoffModel, past: History, update: bool, most_hindcasts: int | None = None
    ) -> None:
        """Simulate `past`. For a slow model, `most_hindcasts` limits ESP to the latest origins."""
        self._simulator, self._past, self.update = simulator, past, update
        self.fit = simulator(past)
        self.known = self.fit.forcing.known | ~simulator.needed
        self.weather_ahead = WeatherAhead.of(past, simulator.unit, self.known)
        self._usual = float(np.nanmean(self.fit.observed)) or 1.0
        self._daily = past.season_length == 365
        self._most_hindcasts, self._lessons = most_hindcasts, _Lessons()

    @property
    def n_coefficients(self) -> int:
        """The number of non-zero coefficients in the error correction one step ahead."""
        return int(np.count_nonzero(self._corrected(1)[0].coefficients)) if self.update else 0

    def traces(self) -> int:
        """Count the ESP traces of a one-step forecast from the end of the training period."""
        _, runs, *_ = next(self._runs(self._past, self.fit, np.array([len(self._past) - 1]), 1))
        return int(np.isfinite(runs).sum())

    def gains(self, horizon: int) -> np.ndarray:
        """Return, for each lead time, the weight of the change that weather forecasts make."""
        return np.array(self._learnt(horizon).gains[:horizon])

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        """Forecast the means and, if `levels` is given and ESP has enough traces, the
        distribution.
        """
        simulation = self._simulator(history)
        per_rate = self._per_rate(history, origins, horizon)
        if not self._has_spread(horizon):
            levels = None
        means, quantiles, traces = [], [], []
        for rows, runs, rates, esp in self._runs(history, simulation, origins, horizon):
            if np.isnan(rates).any():
                raise ValueError(
                    f"ESP found no past year whose weather covers {horizon} steps from the origin; "
                    "use a longer record or a shorter horizon"
                )
            if self.update:
                corrected = self._means(self._situation(history, simulation, origins[rows], esp))
                rates = np.maximum(corrected + self.gains(horizon) * (rates - esp), 0)
            means.append(rates * per_rate[rows])
            if levels is not None:
                dressings = self._dressed(horizon) if self.update else None
                spread, paths = distribution_of(runs, rates, levels, dressings)
                quantiles.append(spread * per_rate[rows, :, None])
                traces.append(paths * per_rate[rows, None])
        return Forecast(*(np.concatenate(part) for part in (means, quantiles, traces) if part))

    def caution(self) -> str:
        """Warn if too few past years show the weather of some month."""
        if self.known.all() or (years := self._fewest_years(1)) >= FEWEST_TRACES:
            return ""
        return (
            f"For some month, only {years} past {'year has' if years == 1 else 'years have'} "
            "measured weather, so its forecasts may lean wet or dry. Their range comes from past "
            "errors."
        )

    def _has_spread(self, horizon: int) -> bool:
        """Say whether ESP gives a usable spread.

        Known weather, or too few past years, give none.
        """
        return not self.known.all() and self._fewest_years(horizon) >= FEWEST_TRACES

    def _fewest_years(self, horizon: int) -> int:
        per_step = 365.25 / self._past.season_length if self._simulator.unit == "D" else 1
        return self._simulator.climate.fewest_years(round(horizon * per_step))

    def _means(self, situation: Situation) -> np.ndarray:
        corrections = self._corrected(situation.forecast.shape[1])
        return np.column_stack([correction(situation) for correction in corrections])

    def _corrected(self, horizon: int) -> list[Correction]:
        return self._learnt(horizon).corrections[:horizon]

    def _dressed(self, horizon: int) -> list[Dressing]:
        lessons = self._learnt(horizon)
        for step in range(len(lessons.dressings), horizon):
            lessons.dressings.append(Dressing(*lessons.samples[step], self._usual))
        return lessons.dressings[:horizon]

    def _learnt(self, horizon: int) -> _Lessons:
        """Run the hindcasts, if this horizon is the longest so far, and fit the corrections."""
        lessons, past = self._lessons, self._past
        if len(lessons.corrections) >= horizon:
            return lessons
        origins = np.flatnonzero(self.fit.forcing.lasts >= self._simulator.warm - 1)
        if self._most_hindcasts and not self.known.all():
            origins = origins[-self._most_hindcasts :]
        dressed = np.arange(len(origins)) % (len(origins) // _MOST_DRESSED + 1) == 0
        (means, changes), kept = np.empty((2, horizon, len(origins))).swapaxes(1, 2), []
        for rows, runs, rates, esp in self._runs(past, self.fit, origins, horizon):
            means[rows], changes[rows] = esp, rates - esp
            kept.append(runs[dressed[rows]])
        runs = np.concatenate(kept) if kept else np.empty((0, 1, horizon))
        situation = self._situation(past, self.fit, origins, means)
        later = np.append(past.values, np.full(horizon, np.nan))
        came = later[np.arange(1, horizon + 1)[:, None] + origins].T
        came /= self._per_rate(past, origins, horizon)
        months = past.dates[origins].astype("datetime64[M]")
        for step in range(len(lessons.corrections), horizon):
            correction = Correction(situation, came[:, step], step, self._usual, self._daily)
            lessons.corrections.append(correction)
            corrected, change = correction(situation), changes[:, step]
            usual = usual_gain(step, past.season_length)
            lessons.gains.append(gain(change, came[:, step] - corrected, months, usual))
            corrected = np.maximum(corrected + lessons.gains[step] * change, 0)[dressed]
            lessons.samples.append((runs[..., step], corrected, came[dressed, step]))
        return lessons

    def _situation(
        self, history: History, simulation: Simulation, origins: np.ndarray, forecast: np.ndarray
    ) -> Situation:
        """Gather the error correction's predictors at each origin. `forecast` is the ESP mean."""
        horizon = forecast.shape[1]
        forcing, lasts = simulation.forcing, simulation.forcing.lasts[origins]
        last_two = np.maximum(lasts[:, None] - np.arange(2), 0)
        simulated, observed = simulation.simulated[last_two], simulation.observed[last_two]
        length = _RECENT[self._simulator.unit]
        rain = np.zeros((len(origins), horizon + 1), order="F")
        if self.known[PRECIP]:
            days = lasts[:, None] + np.arange(horizon + 1)
            rain = forcing.given[:, PRECIP].take(days, mode="clip")
        rain[:, 0] = forcing.weather[lasts, PRECIP]
        seasons = history.seasons_ahead(origins, 0 if self._daily else horizon)
        # By columns, because the corrections take one lead time after another.
        return Situation(
            np.asfortranarray(simulated),
            np.asfortranarray(np.where(np.isnan(observed), simulated, observed)),
            recent_means(simulation.simulated, simulation.observed, lasts, length),
            np.asfortranarray(forecast),
            rain,
            2 * np.pi * seasons / history.season_length,
        )

    def _runs(
        self, history: History, simulation: Simulation, origins: np.ndarray, horizon: int
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
        """Run ESP in batches of origins.

        Yields each batch's slice of the origins, its flow rates by origin, trace and step, their
        mean over the traces, and that mean without any weather forecast.
        """
        simulator, forcing = self._simulator, simulation.forcing
        years = len(np.unique(simulator.climate.dates.astype("datetime64[Y]")))
        # With weather forecasts, each run holds its own weather for every day.
        days = 366 // history.season_length if self.weather_ahead and simulator.unit == "D" else 1
        size = max(_MOST_CELLS // (years * horizon * days), 1)
        for first in range(0, len(origins), size):
            rows = slice(first, first + size)
            edges = history.dates_ahead(origins[rows], horizon + 1).astype(forcing.dates.dtype)
            lasts = forcing.lasts[origins[rows]]
            ends = (edges[:, 1:] - edges[:, :1]).astype(np.int64)
            futures = futures_of(
                simulator.climate, edges[:, 0], ends, self.known, forcing.given, lasts + 1
            )
            lengths = days_between(edges[:, :-1], edges[:, 1:])[:, None]
            runs = futures.by_origin(simulator.run_futures(simulation, lasts, futures))
            runs /= lengths
            mean = esp = _mean_of(runs)
            if self.weather_ahead and (ahead := self.weather_ahead(history, edges[:, 0], futures)):
                rates = ahead.by_origin(simulator.run_futures(simulation, lasts, ahead)) / lengths
                runs[ahead.origins, ahead.traces] = rates[ahead.origins, ahead.traces]
                mean = _mean_of(runs)
            yield rows, runs, mean, esp

    def _per_rate(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        """Return the factor from a flow rate to the target's value: the step's days for totals,
        else 1.
        """
        if not self._simulator.totals:
            return np.ones((len(origins), horizon))
        edges = history.dates_ahead(origins, horizon + 1)
        return days_between(edges[:, :-1], edges[:, 1:])


def _mean_of(runs: np.ndarray) -> np.ndarray:
    """Average over the traces, giving NaN where there is none."""
    present = np.isfinite(runs)
    counts = present.sum(axis=1, dtype=np.int16)
    return runs.sum(axis=1, where=present) / np.where(counts, counts, np.nan)
