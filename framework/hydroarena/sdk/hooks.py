"""Every hook that a plugin can implement."""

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
    """Forecaster classes, or estimators that can be adapted."""


@hookspec
def hydroarena_adapters() -> Iterable[type[Adapter]] | None:
    """Adapter classes, each for the estimators of one library."""


@hookspec
def hydroarena_hybrids() -> Iterable[str] | None:
    """Pairs such as "sarima+orelm" that belong in the default line-up."""


@hookspec
def hydroarena_transforms() -> Iterable[type[Transform]] | None:
    """Transform classes."""


@hookspec
def hydroarena_metrics() -> Iterable[Metric] | None:
    """Metric instances."""


@hookspec
def hydroarena_readers() -> Iterable[type[Reader]] | None:
    """Reader classes, for file formats that the general table reader cannot understand."""


@hookspec
def hydroarena_decomposers() -> Iterable[type[Decomposer]] | None:
    """Decomposer classes, which make models such as "mlp:wavelet"."""


@hookspec
def hydroarena_references() -> Mapping[str, str] | None:
    """BibTeX entries, by the name of a model, decomposer, transform or metric."""
