"""Chronos-2 (Ansari et al. 2025), Amazon's pretrained forecaster, through chronos-forecasting.

Nothing is fitted. At each origin the network reads the latest values, and returns quantiles.
"""

import hashlib
import logging
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hydroarena import Forecast, Forecaster, History, InputError, TrainedOn, hookimpl

CHRONOS_2 = "amazon/chronos-2"
_REVISION = "915ec4364a8c2ad819c5cbfaf17fb092943969b0"
_BATCH = 32  # series, each input counting as one
_MOST_REMEMBERED = 50_000  # forecasts
_NODES = (np.arange(200) + 0.5) / 200  # equally likely levels, over which the mean is taken

# A backtest asks again for many of its forecasts, and each takes about a tenth of a second.
_remembered: dict[bytes, np.ndarray] = {}


@dataclass(eq=False)
class Chronos(Forecaster):
    """Chronos-2, a network that was pretrained on many kinds of time series."""

    name = "chronos-2"
    on_request = True
    default_transform = "none"
    single_precision = True
    trained_on = TrainedOn("public collections of time series")

    checkpoint: str = CHRONOS_2
    """Another Chronos-2 or Chronos-Bolt model on huggingface.co, or a folder that holds one."""
    context: Annotated[int, Field(ge=2)] = 512
    """The number of past steps that it reads."""

    @classmethod
    def prepare(cls) -> None:
        _library()

    def fit(self, history: History) -> None:
        self._reads_inputs = isinstance(_pipeline(self.checkpoint), _library().Chronos2Pipeline)
        self._inputs = list(history.inputs) if self._reads_inputs else []

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        scales = [_Scale.of(history.values[self._window(origin)]) for origin in origins]
        if history.known is None or not self._reads_inputs:
            learnt = self._quantiles(history, origins, scales, horizon)
        else:
            # A step may use the known inputs only up to its own date, so each has its own pass.
            passes = (self._quantiles(history, origins, scales, h + 1) for h in range(horizon))
            learnt = np.stack([one[:, -1] for one in passes], axis=1)
        own_levels = _pipeline(self.checkpoint).quantiles

        def at(wanted: np.ndarray) -> np.ndarray:
            rows = _at_levels(learnt, own_levels, wanted)
            return np.array([scale.undo(row) for scale, row in zip(scales, rows, strict=True)])

        # The library's own "mean" is the median.
        return Forecast(at(_NODES).mean(axis=-1), None if levels is None else at(levels))

    def describe(self) -> dict[str, Any]:
        revision = f" at revision {_REVISION[:7]}" if self.checkpoint == CHRONOS_2 else ""
        return {
            "Checkpoint": f"{self.checkpoint}{revision}",
            "Inputs read": ", ".join(self._inputs) or "none",
        }

    def _window(self, origin: int) -> slice:
        return slice(max(origin + 1 - self.context, 0), origin + 1)

    def _quantiles(
        self, history: History, origins: np.ndarray, scales: list["_Scale"], horizon: int
    ) -> np.ndarray:
        """Return the network's own quantiles, by origin, step and level."""
        past = {name: history.inputs[name].to_numpy() for name in self._inputs}
        given = history.known if self._reads_inputs and history.known is not None else {}
        known = {name: np.asarray(given[name]) for name in given}
        tasks: dict[bytes, dict[str, Any]] = {}
        keys = []
        for origin, scale in zip(origins, scales, strict=True):
            window, ahead = self._window(origin), slice(origin + 1, origin + 1 + horizon)
            target = scale.apply(history.values[window]).astype(np.float32)
            before = {name: np.float32(values[window]) for name, values in past.items()}
            after = {name: np.float32(values[ahead]) for name, values in known.items()}
            state = hashlib.sha256(repr((self.checkpoint, horizon, [*before], [*after])).encode())
            for values in (target, *before.values(), *after.values()):
                state.update(values.tobytes())
            keys.append(state.digest())
            if keys[-1] not in _remembered:
                tasks[keys[-1]] = {"target": target, "past_covariates": before}
                tasks[keys[-1]]["future_covariates"] = after
        _remembered.update(zip(tasks, self._predict([*tasks.values()], horizon), strict=True))
        found = np.array([_remembered[key] for key in keys], float)
        if len(_remembered) > _MOST_REMEMBERED:
            _remembered.clear()
        return np.sort(found.swapaxes(1, 2))

    def _predict(self, tasks: list[dict[str, Any]], horizon: int) -> list[np.ndarray]:
        """Run the network on each series separately, and return its quantiles by level and step."""
        import torch

        pipeline, found = _pipeline(self.checkpoint), []
        size = max(_BATCH // (1 + len(self._inputs)), 1)
        for first in range(0, len(tasks), size):
            batch = tasks[first : first + size]
            if self._reads_inputs:
                rows = [one[0] for one in pipeline.predict(batch, horizon, cross_learning=False)]
            else:
                rows = pipeline.predict([torch.from_numpy(one["target"]) for one in batch], horizon)
            found += [row.detach().numpy() for row in rows]
        return found


@dataclass(frozen=True)
class _Scale:
    """Standardises one origin's values, after taking logarithms of right-skewed amounts."""

    shift: float | None
    """What is added before the logarithm is taken, or None if it is not taken."""
    centre: float = 0.0
    spread: float = 1.0
    ceiling: float = np.inf
    """The cap on a logarithm before it is back-transformed. It keeps a dry river's mean finite."""

    @classmethod
    def of(cls, values: np.ndarray) -> "_Scale":
        if values.min() >= 0 and np.ptp(values) > 0:
            shift = 0.01 * values.mean()
            logs = np.log(values + shift)
            if abs(_skewness(logs)) < _skewness(values):
                return cls(shift, logs.mean(), logs.std(), logs.max() + np.log(4))
        return cls(None, values.mean(), values.std() if np.ptp(values) else 0.0)

    def apply(self, values: np.ndarray) -> np.ndarray:
        curved = values if self.shift is None else np.log(values + self.shift)
        return (curved - self.centre) / (self.spread or 1)

    def undo(self, scaled: np.ndarray) -> np.ndarray:
        curved = self.centre + self.spread * scaled
        if self.shift is None:
            return curved
        return np.maximum(np.exp(np.minimum(curved, self.ceiling)) - self.shift, 0)


def _skewness(values: np.ndarray) -> float:
    return float((((values - values.mean()) / values.std()) ** 3).mean())


def _at_levels(quantiles: np.ndarray, levels: list[float], wanted: np.ndarray) -> np.ndarray:
    """Interpolate quantiles in normal scores, extrapolating where the library would clamp."""
    from scipy.interpolate import make_interp_spline
    from scipy.special import ndtri

    return make_interp_spline(ndtri(levels), quantiles, k=1, axis=-1)(ndtri(wanted))


def _library() -> Any:
    try:
        import chronos
    except ImportError:
        raise InputError(
            'chronos-2 needs torch and chronos-forecasting: pip install "hydroarena[pretrained]"'
        ) from None
    return chronos


@cache
def _pipeline(checkpoint: str) -> Any:
    """Load a checkpoint, once in each process."""
    library = _library()
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()  # each worker would draw its own across the study's
    logging.getLogger("hydroarena").info("Loading %s, which is downloaded once.", checkpoint)
    revision = {"revision": _REVISION} if checkpoint == CHRONOS_2 else {}
    try:
        pipeline = library.BaseChronosPipeline.from_pretrained(checkpoint, **revision)
    except (OSError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f'The checkpoint "{checkpoint}" could not be loaded. Check its name, and connect to '
            "huggingface.co once to download it. Without a network, copy the model's folder from "
            f'another machine, and set checkpoint = "FOLDER" under [model.chronos-2]. ({cause})'
        ) from None
    if not hasattr(pipeline, "quantiles"):
        raise InputError(f'"{checkpoint}" is no Chronos-2 or Chronos-Bolt model. Name one.')
    return pipeline


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Chronos]
