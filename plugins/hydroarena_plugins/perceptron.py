"""A multilayer perceptron, trained by L-BFGS on squared errors with weight decay.

It has the loss and the starting weights of scikit-learn's MLPRegressor, and gives its numbers. On a
few hundred rows, that class spends most of a fit on the checks around each product.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

# Each activation, and its slope as a function of its output.
_ACTIVATIONS = {
    "tanh": (np.tanh, lambda output: 1 - output * output),
    "sigmoid": (expit, lambda output: output * (1 - output)),
    "relu": (lambda x: np.maximum(x, 0), lambda output: output > 0),
}


@dataclass(eq=False)
class Perceptron:
    """A regressor whose layers hold a row for each neuron and a column for each date."""

    hidden: tuple[int, ...]
    activation: str
    decay: float
    iterations: int
    seed: int

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        if not (np.isfinite(features).all() and np.isfinite(target).all()):
            raise ValueError("the network cannot be fitted to NaN or infinity")
        self._shapes = list(pairwise([features.shape[1], *self.hidden, 1]))
        rng, starts = np.random.RandomState(self.seed), []
        for inputs, outputs in self._shapes:  # Glorot and Bengio (2010)
            bound = np.sqrt((2 if self.activation == "sigmoid" else 6) / (inputs + outputs))
            starts.append(rng.uniform(-bound, bound, (inputs + 1) * outputs))
        self.weights = np.concatenate(starts)
        decay = np.full(len(self.weights), float(self.decay))
        for layer in self._layers(decay):
            layer[-1] = 0
        self.weights = minimize(
            self._loss,
            self.weights,
            (np.ascontiguousarray(features.T), target, decay),
            "L-BFGS-B",
            jac=True,
            options={"maxiter": self.iterations, "gtol": 1e-4},
        ).x

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._outputs(self._layers(self.weights), features.T)[-1][0]

    def _layers(self, weights: np.ndarray) -> list[np.ndarray]:
        """View the weights as a matrix for each layer. Its last row holds the biases."""
        layers, start = [], 0
        for inputs, outputs in self._shapes:
            stop = start + (inputs + 1) * outputs
            layers.append(weights[start:stop].reshape(-1, outputs))
            start = stop
        return layers

    def _outputs(self, layers: list[np.ndarray], inputs: np.ndarray) -> list[np.ndarray]:
        outputs = [inputs]
        for layer in layers:
            total = layer[:-1].T @ outputs[-1]
            total += layer[-1, :, None]
            outputs.append(
                total if layer is layers[-1] else _ACTIVATIONS[self.activation][0](total)
            )
        return outputs

    def _loss(
        self, weights: np.ndarray, inputs: np.ndarray, target: np.ndarray, decay: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return half the mean penalised squared error, and its gradient by backpropagation."""
        layers, gradient = self._layers(weights), decay * weights
        *outputs, forecast = self._outputs(layers, inputs)
        errors = forecast - target
        loss = errors[0] @ errors[0] + gradient @ weights
        for layer, slopes in zip(layers[::-1], self._layers(gradient)[::-1], strict=True):
            below = outputs.pop()
            slopes[:-1] += below @ errors.T
            slopes[-1] += errors.sum(axis=1)
            if outputs:
                errors = layer[:-1] * errors if len(errors) == 1 else layer[:-1] @ errors
                errors *= _ACTIVATIONS[self.activation][1](below)
        return loss / (2 * len(target)), gradient / len(target)
