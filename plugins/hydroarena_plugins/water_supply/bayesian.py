"""A Bayesian linear regression in standard units, averaged over several versions of its prior."""

from dataclasses import dataclass

import numpy as np

# Versions of the prior, each with its chance: factors on the means, and on the deviations.
_STRENGTHS, _STRENGTH_CHANCES = np.array([0.0, 0.5, 1.0]), np.array([0.1, 0.2, 0.7])
_WIDTHS = {1.0: 0.8, 2.5: 0.2}
_NOISES = np.geomspace(0.05, 1.3, 24) ** 2
_VAGUE = 100.0  # the prior variance of the intercept


@dataclass(frozen=True, eq=False)
class Term:
    """Columns of standard scores, and the prior of each one's coefficient."""

    names: list[str]
    scores: np.ndarray
    mean: float
    deviation: float
    foretells: bool = False
    """True for columns that may say something of the weather to come, as a climate index does."""
    doubt: np.ndarray | float = 0.0
    """The standard error that each year's missing stations put into the volume."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """The regression's posterior forecast and coefficients, in standard units of the volume."""

    mean: float
    deviation: float
    coefficients: np.ndarray
    left_out: np.ndarray


def posterior(terms: list[Term], volumes: np.ndarray, doubt: np.ndarray | float = 0.0) -> Posterior:
    """Average over the prior's versions and the size of the noise, each by its evidence.

    With coefficients ~ N(m, S), the volumes are normal with mean X m and covariance X S X' + noise.
    One eigendecomposition of X S X' serves every size of the noise. A missing score counts as 0.
    `doubt` adds to the terms' own: the larger a year's is, the less that year counts.
    """
    design = np.nan_to_num(np.column_stack([term.scores for term in terms]))
    design -= design[:-1].mean(axis=0)
    sizes = [term.scores.shape[1] for term in terms]
    means = np.repeat([term.mean for term in terms], sizes)
    variances = np.repeat([term.deviation for term in terms], sizes) ** 2
    expected = _STRENGTHS[:, None] * (design @ means)

    doubt = sum((term.doubt for term in terms), np.zeros(len(design)) + doubt)

    versions = []  # the arrays of each have the axes (strength, noise, ...)
    for width, chance in _WIDTHS.items():
        covariance = (design * width**2 * variances) @ design.T + _VAGUE + np.diag(doubt**2)
        values, vectors = np.linalg.eigh(covariance[:-1, :-1])
        precisions = 1 / (np.maximum(values, 0) + _NOISES[:, None])
        surprises = ((volumes - expected[:, :-1]) @ vectors)[:, None]
        evidence = 0.5 * (np.log(precisions) - surprises**2 * precisions).sum(axis=-1)
        duals = (surprises * precisions) @ vectors.T
        variance = covariance[-1, -1] - precisions @ (covariance[-1, :-1] @ vectors) ** 2 + _NOISES
        versions.append(
            (
                evidence + np.log(chance * _STRENGTH_CHANCES)[:, None],
                expected[:, -1:] + duals @ covariance[-1, :-1],
                np.broadcast_to(variance, evidence.shape),
                _STRENGTHS[:, None, None] * means + width**2 * variances * (duals @ design[:-1]),
                volumes - duals / (precisions @ (vectors**2).T),
            )
        )
    evidence, forecasts, variance, coefficients, left_out = map(
        np.array, zip(*versions, strict=True)
    )
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    mean = float((weights * forecasts).sum())
    return Posterior(
        mean,
        float(np.sqrt((weights * (variance + (forecasts - mean) ** 2)).sum())),
        np.tensordot(weights, coefficients, 3),
        np.tensordot(weights, left_out, 3),
    )
