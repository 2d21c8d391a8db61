"""The output layer, which turns a network's hidden states into flow.

With h a day's hidden state followed by 1, and softplus(x) = log(1 + e^x), the trained network gives
r = softplus(h w) as the root of the flow. Adaptation to a basin adds three terms:

    root of the flow = softplus(h w + h shift + r h gain + h' echo)

`gain` lets a correction grow with the flow, so that floods can be mended without harm to low flows.
`echo` reads the day before, h', and moves water between days where the basin responds sooner or
later than the network expects.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Head:
    """Each array holds a weight for every hidden unit, and then a bias."""

    trained: np.ndarray
    shift: np.ndarray
    gain: np.ndarray
    echo: np.ndarray

    @classmethod
    def of(cls, trained: np.ndarray) -> "Head":
        """Return the layer as it was trained, without adaptation."""
        return cls(trained.astype(np.float32), *np.zeros((3, len(trained)), np.float32))

    def along(self, states: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
        """Return the flow on consecutive days, which follow the state `start` or an empty one."""
        first = np.zeros((1, states.shape[1]), np.float32) if start is None else start[None]
        return self.flow(states, np.append(self.echoes(first), self.echoes(states))[:-1])

    def flow(self, states: np.ndarray, echoes: np.ndarray) -> np.ndarray:
        """Return the flow that each state stands for, as a multiple of the basin's mean.

        `echoes` are those of the states a day earlier.
        """
        sums = weighted(states, self.trained)
        scaled = softplus(sums) * weighted(states, self.gain)
        return softplus(sums + weighted(states, self.shift) + scaled + echoes) ** 2

    def echoes(self, states: np.ndarray) -> np.ndarray:
        """Return what each state adds to the next day's sum."""
        return weighted(states, self.echo)


def weighted(states: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted sum of each state's hidden units, plus the bias."""
    # Unlike a matrix product, einsum rounds each row alike however many there are.
    sums = np.einsum("ij,j->i", states[:, : len(weights) - 1], weights[:-1])
    return sums.astype(float) + weights[-1]


def softplus(sums: np.ndarray) -> np.ndarray:
    return np.logaddexp(0, sums)
