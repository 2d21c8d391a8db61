"""The outlier-robust extreme learning machine (Zhang and Luo, 2015) for scikit-learn."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

_ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sigmoid": expit,
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0),
    "sine": np.sin,
    "gaussian": lambda x: np.exp(-(x**2)),
}
_SETTLED = 1e-9


class OrelmRegressor(RegressorMixin, BaseEstimator):
    """An extreme learning machine whose output weights b minimise |y - Hb|_1 + |b|^2 / C.

    H is a random hidden layer. With absolute errors, an outlier pulls no harder than any other
    point.
    """

    def __init__(
        self,
        neurons: int = 30,
        C: float = 1.0,
        activation: str = "sigmoid",
        max_iter: int = 20,
        random_state: int | None = None,
    ) -> None:
        self.neurons = neurons
        self.C = C
        self.activation = activation
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> OrelmRegressor:
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        random = check_random_state(self.random_state)
        self.hidden_weights_ = random.uniform(-1, 1, (X.shape[1], self.neurons))
        self.hidden_biases_ = random.uniform(-1, 1, self.neurons)
        self.coef_ = self._output_weights(self.hidden_layer(X), y.astype(float))
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        return self.hidden_layer(validate_data(self, X, dtype=np.float64, reset=False)) @ self.coef_

    def hidden_layer(self, X: np.ndarray) -> np.ndarray:
        """Compute the hidden layer H, with a row for each row of X and a column for each neuron."""
        return _ACTIVATIONS[self.activation](X @ self.hidden_weights_ + self.hidden_biases_)

    def _output_weights(self, hidden: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Solve for the output weights by the augmented Lagrangian method, with e = y - Hb."""
        size = np.abs(y).mean() or 1.0
        mu = 2 / size
        gram = hidden.T @ hidden
        # The floor keeps the matrix positive definite, in floating point, under a huge C.
        ridge = max(2 / (self.C * mu), 1e-13 * np.trace(gram))
        factor = cho_factor(gram + ridge * np.eye(self.neurons))
        errors, multipliers = np.zeros_like(y), np.zeros_like(y)
        self.n_iter_, change = 0, np.inf
        while self.n_iter_ < self.max_iter and change > _SETTLED * size:
            weights = cho_solve(factor, hidden.T @ (y - errors + multipliers / mu))
            residuals = y - hidden @ weights
            shifted, before = residuals + multipliers / mu, errors
            errors = shifted - np.clip(shifted, -1 / mu, 1 / mu)  # the soft threshold
            multipliers += mu * (residuals - errors)
            change = max(np.abs(residuals - errors).max(), np.abs(errors - before).max())
            self.n_iter_ += 1
        return weights
