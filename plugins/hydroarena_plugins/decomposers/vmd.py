"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014), quick enough for every date.

The method mirrors the series at both ends, so its spectrum f is that of a cosine transform, and
real. With no demand that the modes add up exactly (tau = 0), each sweep sets for every mode k

    u_k(w) = (f(w) - the other modes) / (1 + alpha (w - w_k)^2)
    w_k = sum of w u_k(w)^2 / sum of u_k(w)^2
"""

from functools import cache

import numpy as np
from scipy.fft import dct, idct

from hydroarena_plugins.compiling import compiling, entry_kernel

_MOST_SWEEPS = 500
_TOLERANCE = 1e-7  # of the spectrum's energy, so that the units do not matter


def modes_of(values: np.ndarray, count: int, alpha: float) -> np.ndarray:
    """Return a row for each mode, from the highest centre frequency to the lowest."""
    _compile()
    modes, centres = np.zeros((count, len(values))), 0.5 * np.arange(count) / count
    _sweep(dct(values), modes, centres, float(alpha))
    return idct(modes[np.argsort(-centres, kind="stable")])


@cache
def _compile() -> None:
    with compiling("variational mode decomposition"):
        _sweep(np.ones(2), np.zeros((1, 2)), np.zeros(1), 1.0)


@entry_kernel()
def _sweep(rest: np.ndarray, modes: np.ndarray, centres: np.ndarray, alpha: float) -> None:
    """Update the modes and their centre frequencies in place until they converge.

    `rest` starts as the spectrum, and ends as the part of it that no mode explains.
    """
    count, size = modes.shape
    energy = 0.0
    for j in range(size):
        energy += rest[j] ** 2
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for k in range(count):
            power = moment = 0.0
            for j in range(size):
                frequency = 0.5 * j / size
                new = (rest[j] + modes[k, j]) / (1 + alpha * (frequency - centres[k]) ** 2)
                rest[j] += modes[k, j] - new
                change += (new - modes[k, j]) ** 2
                modes[k, j] = new
                power += new**2
                moment += frequency * new**2
            if power > 0:
                centres[k] = moment / power
        if change <= _TOLERANCE * energy:
            return
