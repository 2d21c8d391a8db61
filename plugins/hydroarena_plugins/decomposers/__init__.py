"""The decompositions that the field uses most: wavelets and variational modes."""

import numpy as np

from hydroarena import Decomposer, hookimpl


class Wavelet(Decomposer):
    """The à trous Haar wavelet transform: three levels of detail, and the smooth remainder.

    Each level averages the one before with its own value 1, 2 or 4 steps earlier. Longer wavelets
    need values on both sides of a date, so their last value rests on a guess at the future.
    """

    name, window, parts = "wavelet", 8, 4

    def decompose(self, values: np.ndarray) -> np.ndarray:
        details, smooth, steps = [], values, np.arange(len(values))
        for level in range(self.parts - 1):
            smoother = (smooth + smooth[np.maximum(steps - 2**level, 0)]) / 2
            details.append(smooth - smoother)
            smooth = smoother
        return np.array([*details, smooth])


class Vmd(Decomposer):
    """Variational mode decomposition into a residual and four modes, from fastest to slowest."""

    name, window, parts = "vmd", 128, 5
    alpha = 2000.0
    """The penalty on a mode's bandwidth."""

    def decompose(self, values: np.ndarray) -> np.ndarray:
        from hydroarena_plugins.decomposers.vmd import modes_of

        level = values.mean()
        modes = modes_of(values - level, self.parts - 1, self.alpha)
        modes[-1] += level
        return np.vstack([values - modes.sum(axis=0), modes])


@hookimpl
def hydroarena_decomposers() -> list[type[Decomposer]]:
    return [Wavelet, Vmd]
