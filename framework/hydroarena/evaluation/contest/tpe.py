"""The tree-structured Parzen estimator (TPE; Bergstra et al., 2011), which proposes trials.

The best tenth of the trials so far and the rest each become a density over the settings: a mixture
with one kernel for each trial, and a broad one for the whole range. Of 24 candidates drawn from the
first density, the next trial is the one where it most exceeds the second.

The kernels, weights and random numbers are those of Optuna's multivariate `TPESampler`, so both
propose the same trials. Optuna's takes longer for one proposal than a simple model for its trial.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import optuna
import scipy
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

Space = dict[str, BaseDistribution]

_CANDIDATES = 24
_GOOD_SHARE, _MOST_GOOD = 0.1, 25
_RECENT = 25  # the latest trials of a density have full weight, and earlier ones less
_MOST_KERNELS_ACROSS = 100  # no kernel is narrower than the range divided by this


class _Result(NamedTuple):
    rank: tuple[float, ...]
    number: int
    settings: dict[str, float]
    """The trial's settings as numbers. A choice is given by its position."""


class Tpe(optuna.samplers.BaseSampler):
    """An Optuna sampler that draws at random at first, and then by what `learn` has told it."""

    def __init__(self, seed: int, random_trials: int) -> None:
        self._random, self._random_trials = optuna.samplers.RandomSampler(seed), random_trials
        self._rng = np.random.RandomState(seed)
        self._results: list[_Result] = []
        self._shared: Space = {}
        self._good: tuple[Space, set[int], _Density] | None = None
        """The last density of the best trials, with what it was made from. It seldom changes."""

    def learn(self, trial: FrozenTrial, rank: tuple[float, ...]) -> None:
        """Note a finished trial. Of two trials, the one with the lower `rank` is the better."""
        space = trial.distributions
        if not self._results:
            self._shared = {name: space[name] for name in space if not space[name].single()}
        self._shared = {name: d for name, d in self._shared.items() if space.get(name) == d}
        settings = {name: d.to_internal_repr(trial.params[name]) for name, d in space.items()}
        self._results.append(_Result(rank, len(self._results), settings))

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> Space:
        """Return the settings that every trial has had, with one range. They are drawn jointly."""
        return self._shared if len(self._results) >= self._random_trials else {}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: Space
    ) -> dict[str, Any]:
        return self._propose(search_space) if search_space else {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        if len(self._results) < self._random_trials:
            return self._random.sample_independent(study, trial, param_name, param_distribution)
        return self._propose({param_name: param_distribution})[param_name]

    def _propose(self, space: Space) -> dict[str, Any]:
        names = sorted(space, key=lambda name: (_kernels_for(space[name]) is _Numbers, name))
        space = {name: space[name] for name in names}
        count = min(math.ceil(_GOOD_SHARE * len(self._results)), _MOST_GOOD)
        best = {result.number for result in sorted(self._results)[:count]}
        usable = [result for result in self._results if space.keys() <= result.settings.keys()]
        if self._good is None or self._good[:2] != (space, best):
            trials = [result.settings for result in usable if result.number in best]
            self._good = space, best, _Density(space, trials)
        good = self._good[2]
        rest = _Density(space, [result.settings for result in usable if result.number not in best])
        candidates = good.draw(self._rng)
        chosen = (good.log_at(candidates) - rest.log_at(candidates)).argmax()
        return {
            name: space[name].to_external_repr(values[chosen].item())
            for name, values in zip(space, candidates, strict=True)
        }


class _Density:
    """A mixture over the settings, with a kernel for each trial and a last, broad one."""

    def __init__(self, space: Space, trials: list[dict[str, float]]) -> None:
        weights = np.ones(len(trials) + 1)
        if (earlier := len(trials) - _RECENT) > 0:
            first = 1 / len(trials)
            weights[:earlier] = first + np.arange(earlier) * ((1 - first) / max(earlier - 1, 1))
        self._weights = weights / weights.sum()
        self._settings = [
            _kernels_for(d)(d, [trial[name] for trial in trials]) for name, d in space.items()
        ]

    def draw(self, rng: np.random.RandomState) -> list[np.ndarray]:
        """Return each setting's values in the candidates."""
        first, *others = rng.random_sample((1 + len(self._settings), _CANDIDATES))
        kernels = self._weights.cumsum()[:-1].searchsorted(first, "right")
        pairs = zip(self._settings, others, strict=True)
        return [setting.quantile(kernels, levels) for setting, levels in pairs]

    def log_at(self, candidates: list[np.ndarray]) -> np.ndarray:
        pairs = zip(self._settings, candidates, strict=True)
        logs = sum(setting.log_at(values) for setting, values in pairs) + np.log(self._weights)
        top = logs.max(axis=1)
        return np.log(np.exp(logs - top[:, None]).sum(axis=1)) + top


class _Choices:
    """The kernels of a setting with unordered choices. Each favours the choice of its trial."""

    def __init__(self, distribution: Any, tried: list[float]) -> None:
        chances = np.full((len(tried) + 1, len(distribution.choices)), 1 / (len(tried) + 1))
        chances[np.arange(len(tried)), np.array(tried, int)] += 1
        self._chances = chances / chances.sum(axis=1, keepdims=True)

    def quantile(self, kernels: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return (self._chances.cumsum(axis=1)[kernels, :-1] < levels[:, None]).sum(axis=1)

    def log_at(self, values: np.ndarray) -> np.ndarray:
        """Return the logarithm of each value's (row) density under each kernel (column)."""
        return np.log(self._chances.T)[values]


class _Numbers:
    """The kernels of a numeric setting: normal densities, cut off at the ends of its range.

    Each is as wide as the larger of the gaps between its trial and the two beside it.
    """

    def __init__(self, distribution: Any, tried: list[float]) -> None:
        self._range, self._step = distribution, distribution.step or 0
        self._scaled = np.log if distribution.log else np.asarray
        ends = [distribution.low - self._step / 2, distribution.high + self._step / 2]
        low, high = (points := self._scaled(np.array([*ends, *tried], float)))[:2].tolist()
        order = points[2:].argsort()
        ordered = points[2:][order]
        gaps = ordered[1:] - ordered[:-1]
        widths = np.full(len(tried) + 1, high - low)
        if len(tried) == 1:
            widths[0] = max(ordered[0] - low, high - ordered[0])
        elif tried:
            gaps = np.concatenate([gaps[:1], gaps, gaps[-1:]])
            widths[order] = np.maximum(gaps[1:], gaps[:-1])
        narrowest = (high - low) / min(len(tried) + 2, _MOST_KERNELS_ACROSS)
        self._widths = np.minimum(np.maximum(widths, narrowest), high - low)
        self._centres = np.concatenate([points[2:], [(low + high) / 2]])
        self._below, upper = scipy.special.ndtr((points[:2, None] - self._centres) / self._widths)
        self._inside = upper - self._below

    def quantile(self, kernels: np.ndarray, levels: np.ndarray) -> np.ndarray:
        scores = scipy.special.ndtri(self._below[kernels] + levels * self._inside[kernels])
        values, low = self._centres[kernels] + self._widths[kernels] * scores, self._range.low
        if self._range.log:
            values = np.exp(values)
        if self._step:
            values = low + np.rint((values - low) / self._step) * self._step
        return np.minimum(np.maximum(values, low), self._range.high)

    def log_at(self, values: np.ndarray) -> np.ndarray:
        """Return the logarithm of each value's (row) density under each kernel (column)."""
        if not self._step:
            return -0.5 * self._scores(values) ** 2 - np.log(self._widths * self._inside)
        lower, upper = (
            scipy.special.ndtr(self._scores(values + side * self._step)) for side in (-0.5, 0.5)
        )
        return np.log(np.maximum(upper - lower, 1e-300) / self._inside)

    def _scores(self, values: np.ndarray) -> np.ndarray:
        return (self._scaled(values)[:, None] - self._centres) / self._widths


def _kernels_for(distribution: BaseDistribution) -> type[_Choices] | type[_Numbers]:
    return _Choices if isinstance(distribution, CategoricalDistribution) else _Numbers
