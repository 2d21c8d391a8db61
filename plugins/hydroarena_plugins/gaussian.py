"""Compute quantiles for models with normal errors, and check that the errors are normal."""

import numpy as np

_MOST_SKEWNESS, _MOST_EXCESS_KURTOSIS = 0.5, 2.0


def looks_normal(errors: np.ndarray) -> bool:
    """Say whether standardised errors have nearly the skewness and kurtosis of a normal.

    Errors of raw river flow do not: they are skewed, and larger in the wet season. A model then
    offers no quantiles, and Hydroarena takes them from its out-of-sample errors.
    """
    errors = errors[np.isfinite(errors)]
    if len(errors) < 20 or not errors.std() > 0:
        return False
    z = (errors - errors.mean()) / errors.std()
    return abs(np.mean(z**3)) <= _MOST_SKEWNESS and np.mean(z**4) - 3 <= _MOST_EXCESS_KURTOSIS


def normal_quantiles(means: np.ndarray, deviations: np.ndarray, levels: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return means[..., None] + deviations[..., None] * ndtri(levels)
