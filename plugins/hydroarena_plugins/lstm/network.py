"""Runs one trained network on one basin, without torch."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hydroarena_plugins.lstm import cells
from hydroarena_plugins.lstm.features import N_INPUTS
from hydroarena_plugins.lstm.head import Head
from hydroarena_plugins.lstm.products import aligned

_MARK = 8  # days between the states that a run keeps
_TOGETHER = 48  # days or runs whose gates are computed at once


@dataclass(frozen=True, eq=False)
class Member:
    """One trained network, set up for a basin by folding its signatures into the bias."""

    daily: np.ndarray
    """The four gates' weights for a day's row. The first are their biases."""
    recurrent: np.ndarray
    """The four gates' weights for the hidden state."""
    head: Head

    @classmethod
    def of(cls, tensors: Mapping[str, np.ndarray], signatures: np.ndarray) -> "Member":
        """Build a member from the tensors of `training.Network`."""
        standard = np.clip((signatures - tensors["centre"]) / tensors["scale"], -4, 4)
        layer = np.tanh(tensors["first.weight"] @ standard + tensors["first.bias"])
        embedding = tensors["second.weight"] @ layer + tensors["second.bias"]
        daily, constant = np.hsplit(tensors["lstm.weight_ih_l0"], [N_INPUTS])
        bias = tensors["lstm.bias_ih_l0"] + tensors["lstm.bias_hh_l0"] + constant @ embedding
        daily = np.vstack([bias, daily.T])
        halved = np.repeat([0.5, 0.5, 1, 0.5], len(bias) // 4)
        head = Head.of(np.append(tensors["head.weight"], tensors["head.bias"]))
        return cls(aligned(daily * halved), aligned(tensors["lstm.weight_hh_l0"].T * halved), head)

    @property
    def units(self) -> int:
        return len(self.recurrent)

    def states(self, inputs: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
        """Run one sequence of inputs, and return the state after each day."""
        cells.compile_kernels()
        states = np.empty((1 + len(inputs), 2 * self.units), np.float32)
        states[0] = 0 if start is None else start
        cells.run_days(_rows(inputs), self.daily, self.recurrent, states, self._gates(_TOGETHER))
        return states[1:]

    def advance(self, states: np.ndarray, inputs: np.ndarray) -> None:
        """Advance many states by one day, in place. `inputs` has a row for each."""
        cells.compile_kernels()
        cells.step_runs(_rows(inputs), self.daily, self.recurrent, states, self._gates(_TOGETHER))

    def branches(
        self, states: np.ndarray, starts: np.ndarray, days: Iterable[np.ndarray]
    ) -> Iterator[np.ndarray]:
        """Advance many runs side by side, and yield their states after each day.

        Run i begins with `states[starts[i]]`. Each day's inputs have a row for each run. The
        yielded array is reused.
        """
        cells.compile_kernels()
        later = np.empty((len(starts), states.shape[1]), np.float32)
        weights, gates = (self.daily, self.recurrent), self._gates(_TOGETHER)
        for day, inputs in enumerate(days):
            if day:
                self.advance(later, inputs)
            else:
                sources, shared = starts.astype(np.int64), self._gates(len(states))
                cells.start_runs(_rows(inputs), *weights, states, sources, shared, later, gates)
            yield later

    def _gates(self, count: int) -> np.ndarray:
        return np.empty((count, 4 * self.units), np.float32)


@dataclass(frozen=True, eq=False)
class Run:
    """One network's run through a record. To save memory, it keeps only some of the states."""

    member: Member
    inputs: np.ndarray
    flow: np.ndarray
    """The simulated flow on each day, as a multiple of the basin's mean."""
    marks: np.ndarray
    """The state before the first day, and after every `_MARK` days."""

    @classmethod
    def of(cls, member: Member, inputs: np.ndarray, states: np.ndarray) -> "Run":
        """Store a run that began from a zero state, keeping its flows and every few states."""
        marks = np.vstack([np.zeros_like(states[0]), states[_MARK - 1 :: _MARK]])
        return cls(member, inputs, member.head.along(states), marks)

    def through(self, inputs: np.ndarray) -> "Run":
        """Run the network on other inputs, reusing the first days that match this run's."""
        shared = min(len(inputs), len(self.inputs))
        differs = np.append((inputs[:shared] != self.inputs[:shared]).any(axis=1), True)
        mark = int(differs.argmax()) // _MARK
        states = self.member.states(inputs[mark * _MARK :], self.marks[mark])
        later = self.member.head.along(states, self.marks[mark])
        flow = np.append(self.flow[: mark * _MARK], later)
        marks = np.vstack([self.marks[: mark + 1], states[_MARK - 1 :: _MARK]])
        return Run(self.member, inputs, flow, marks)

    def states_after(self, days: np.ndarray) -> np.ndarray:
        """Return the state after each of these days, by running on from all their marks at once."""
        marks, places = np.unique(days // _MARK, return_inverse=True)
        states, offsets = self.marks[marks], days % _MARK
        found = np.empty((len(days), states.shape[1]), np.float32)
        for offset in range(offsets.max() + 1):
            self.member.advance(states, self.inputs.take(marks * _MARK + offset, 0, mode="clip"))
            found[offsets == offset] = states[places[offsets == offset]]
        return found

    def __deepcopy__(self, memo: object) -> "Run":
        """Share this object between copies of a model, as it never changes."""
        return self


def _rows(inputs: np.ndarray) -> np.ndarray:
    rows = np.ones((len(inputs), 1 + N_INPUTS), np.float32)
    rows[:, 1:] = inputs
    return rows
