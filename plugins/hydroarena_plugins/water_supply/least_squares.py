"""A linear regression of the volume, with its leave-one-out error and its exceedance bounds."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Regression:
    volumes: np.ndarray
    coefficients: np.ndarray
    """The regression's coefficients, with the intercept first."""
    forecast: float
    left_out: np.ndarray
    """Each past year's prediction by the regression on the other years."""
    last_t: float
    """Student's t of the last coefficient."""
    leverage: float
    """1 plus the forecast year's leverage, relative to the mean of that over the past years."""

    @classmethod
    def of(cls, predictors: np.ndarray, volumes: np.ndarray) -> Self:
        """Fit the regression. `predictors` has a row for each past year, then one for this year."""
        design = np.column_stack([np.ones(len(predictors)), predictors])
        past, size = design[:-1], design.shape[1]
        inverse = np.linalg.pinv(past.T @ past, hermitian=True)
        coefficients = inverse @ past.T @ volumes
        errors, hats = volumes - past @ coefficients, ((design @ inverse) * design).sum(axis=1)
        variance = errors @ errors / max(len(volumes) - size, 1) * inverse[-1, -1]
        return cls(
            volumes,
            coefficients,
            float(design[-1] @ coefficients),
            volumes - errors / np.maximum(1 - hats[:-1], 1e-6),
            float(coefficients[-1] / np.sqrt(variance)) if variance else np.inf,
            float((1 + hats[-1]) / (1 + hats[:-1].mean())),
        )

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Return quantiles by adding Student's t errors to the forecast's square root, then
        squaring.
        """
        from scipy.special import stdtrit

        errors = _root(self.volumes) - _root(self.left_out)
        spread = np.sqrt(np.mean(errors**2) * self.leverage)
        freedom = max(len(errors) - len(self.coefficients), 3)
        return np.maximum(_root(self.forecast) + spread * stdtrit(freedom, levels), 0) ** 2

    def facts(self) -> dict[str, Any]:
        return left_out_facts(self.volumes, self.left_out)


def left_out_facts(volumes: np.ndarray, left_out: np.ndarray) -> dict[str, Any]:
    """Return the leave-one-out RMSE and R² that agencies quote for an equation."""
    squares = np.mean((volumes - left_out) ** 2)
    return {
        "years": len(volumes),
        "leave-one-out RMSE": float(np.sqrt(squares)),
        "leave-one-out R²": float(1 - squares / (volumes.var() or np.nan)),
    }


def equation(intercept: float, terms: dict[str, float], left: str = "volume to come") -> str:
    parts = (f" {'−' if c < 0 else '+'} {abs(c):.6g} × [{name}]" for name, c in terms.items())
    return f"{left} = {intercept:.6g}{''.join(parts)}"


def _root(values: np.ndarray | float) -> np.ndarray:
    return np.sqrt(np.maximum(values, 0))
