"""The hooks that a plugin can implement. Mark each implementation with `hydroarena.hookimpl`.

Examples:
    >>> @hookimpl
    ... def hydroarena_metrics():
    ...     return [Metric("worst", lambda s: abs(s.forecast - s.observed).max())]
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from hydroarena.sdk.adapter import Adapter
    from hydroarena.sdk.decomposer import Decomposer
    from hydroarena.sdk.forecaster import Forecaster
    from hydroarena.sdk.metric import Metric
    from hydroarena.sdk.reader import Reader
    from hydroarena.sdk.transform import Transform

hookspec = pluggy.HookspecMarker("hydroarena")
hookimpl = pluggy.HookimplMarker("hydroarena")


@hookspec
def hydroarena_models() -> Iterable[type[Forecaster]] | None:
    """Return the plugin's `Forecaster` classes, or estimators that can be adapted."""


@hookspec
def hydroarena_adapters() -> Iterable[type[Adapter]] | None:
    """Return the plugin's `Adapter` classes, each for the estimators of one library."""


@hookspec
def hydroarena_hybrids() -> Iterable[str] | None:
    """Return hybrids, such as "sarima+orelm", to add to the default set of models."""


@hookspec
def hydroarena_transforms() -> Iterable[type[Transform]] | None:
    """Return the plugin's `Transform` classes."""


@hookspec
def hydroarena_metrics() -> Iterable[Metric] | None:
    """Return the plugin's `Metric` instances."""


@hookspec
def hydroarena_readers() -> Iterable[type[Reader]] | None:
    """Return `Reader` classes, for file formats that the general table reader cannot understand."""


@hookspec
def hydroarena_decomposers() -> Iterable[type[Decomposer]] | None:
    """Return the plugin's `Decomposer` classes, which make models such as "mlp:wavelet"."""


@hookspec
def hydroarena_references() -> Mapping[str, str] | None:
    """Return BibTeX entries, by the name of a model, decomposer, transform or metric."""
