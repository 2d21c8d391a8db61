"""The trained networks set up for one basin, in the form that the runoff models' ESP needs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydroarena import History
from hydroarena_plugins.lstm.adaptation import adapted_head
from hydroarena_plugins.lstm.features import (
    N_FLOW,
    N_INPUTS,
    N_WEATHER,
    Profile,
    day_of_year,
    weather_of,
)
from hydroarena_plugins.lstm.network import Member, Run
from hydroarena_plugins.lstm.weights import Weights
from hydroarena_plugins.runoff.esp import Climate, Futures
from hydroarena_plugins.runoff.forcing import PRECIP, TMEAN, Forcing
from hydroarena_plugins.runoff.simulation import Simulation, flow_after_warm_up, sums_its_days

_BATCH = 256  # futures that advance together, and fit in the processor's cache


@dataclass(frozen=True, eq=False)
class _Simulation(Simulation):
    runs: Sequence[Run]


class NetworkSimulator:
    """Simulates one basin with the trained networks.

    With `update`, each day's simulation also reads the flow observed up to the day before.
    """

    unit = "D"

    def __init__(self, weights: Weights, past: History, update: bool, adapt: bool) -> None:
        forcing, weather = Forcing.of(past, "D"), weather_of(past)
        self.needed = np.array([True, False, np.isfinite(weather[:, TMEAN]).any()])
        """Of PET, the networks read only the mean for the time of year."""
        missing = np.isnan(weather[:, self.needed]).any(axis=1)
        self.warm, flow = flow_after_warm_up(forcing, missing, "D")
        self.profile = Profile.of(forcing.dates, weather, forcing.flow)
        self.totals, self._update, self._normals = sums_its_days(past), update, forcing.normals()
        forcing = forcing.filled(self._normals)
        self.climate = Climate(forcing.dates, forcing.weather, missing)
        inputs, self.runs = self._inputs(forcing), []
        """Each member's run through the record that was last simulated."""
        # With `update`, the fit sees only days that follow an observed flow. The gain and the echo
        # that suit those do not carry over to the rest of a week or a month.
        shift_only = update and past.days is not None
        for tensors in weights.members:
            member = Member.of(tensors, self.profile.signatures)
            states = member.states(inputs)
            if adapt:
                head = adapted_head(member.head, states, flow / self.profile.mean_flow, shift_only)
                member = replace(member, head=head)
            self.runs.append(Run.of(member, inputs, states))

    def __call__(self, history: History) -> Simulation:
        forcing = Forcing.of(history, "D").filled(self._normals)
        inputs = self._inputs(forcing)
        self.runs = [run.through(inputs) for run in self.runs]
        simulated = self.profile.mean_flow * np.mean([run.flow for run in self.runs], axis=0)
        stores = np.empty((len(inputs), 0))
        return _Simulation(forcing, np.maximum(forcing.flow, 0), simulated, stores, self.runs)

    def _inputs(self, forcing: Forcing) -> np.ndarray:
        flow = forcing.flow if self._update else np.full(len(forcing.flow), np.nan)
        return self.profile.inputs(forcing.dates, forcing.weather, flow)

    def run_futures(
        self, simulation: Simulation, lasts: np.ndarray, futures: Futures
    ) -> np.ndarray:
        """Run the networks through each weather trace, and sum the daily flows in each period.

        The members take turns if there are more traces than members. Otherwise each runs them all.
        """
        assert isinstance(simulation, _Simulation)
        count, every = len(simulation.runs), np.arange(len(futures.origins))
        in_turns = futures.whole.shape[1] > count
        ahead = self._inputs_ahead(simulation, lasts, futures)
        totals = np.zeros((len(every), futures.ends.shape[1]))
        for turn, run in enumerate(simulation.runs):
            own = every[futures.traces % count == turn] if in_turns else every
            states = run.states_after(lasts)
            for first in range(0, len(own), _BATCH):
                batch = own[first : first + _BATCH]
                origins = futures.origins[batch]
                ends = futures.ends[origins]
                days = (ahead(day, batch) for day in range(ends.max()))
                totals[batch] += _totals(run.member, states, origins, days, ends)
        return totals * self.profile.mean_flow / (1 if in_turns else count)

    def _inputs_ahead(
        self, simulation: Simulation, lasts: np.ndarray, futures: Futures
    ) -> Callable[[int, np.ndarray], np.ndarray]:
        """Return a function that gives some traces' network inputs on one day ahead.

        Only day 0 has an observed flow.
        """
        profile, starts = self.profile, futures.starts
        dates = simulation.forcing.dates[lasts, None] + np.arange(1, futures.ends.max() + 1)
        seasons, flow = day_of_year(dates), profile.flow_inputs(simulation.observed[lasts])
        # Where precipitation and temperature come from one row, its inputs are computed once.
        by_row = not profile.has_temperature or (starts[:, PRECIP] == starts[:, TMEAN]).all()
        table = profile.weather_inputs(futures.weather) if by_row else None

        def on(day: int, batch: np.ndarray) -> np.ndarray:
            origins, inputs = futures.origins[batch], np.zeros((len(batch), N_INPUTS), np.float32)
            if table is None:
                inputs[:, :N_WEATHER] = profile.weather_inputs(futures.weather_on(day, batch))
            else:
                inputs[:, :N_WEATHER] = table.take(starts[batch, PRECIP] + day, 0, mode="clip")
            inputs[:, N_WEATHER:-N_FLOW] = profile.season[seasons[origins, day]]
            if self._update and day == 0:
                inputs[:, -N_FLOW:] = flow[origins]
            return inputs

        return on


def _totals(
    member: Member,
    before: np.ndarray,
    origins: np.ndarray,
    days: Iterator[np.ndarray],
    ends: np.ndarray,
) -> np.ndarray:
    """Run on from the states `before[origins]`, and sum the flow in each period up to `ends`."""
    distinct, starts = np.unique(origins, return_inverse=True)
    so_far = np.zeros((len(ends), ends.max() + 1))
    before, head = before[distinct], member.head
    echoes = head.echoes(before)[starts]
    for day, states in enumerate(member.branches(before, starts, days)):
        so_far[:, day + 1] = so_far[:, day] + head.flow(states, echoes)
        echoes = head.echoes(states)
    return np.diff(np.take_along_axis(so_far, ends, axis=1), axis=1, prepend=0)
