"""The columns of a result folder's tables, and how each metric's column is displayed."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

import pandas as pd

from hydroarena.sdk.metric import Metric
from hydroarena.sdk.registry import load_registry

KEY = ["series", "target", "stratum", "model"]
# The header of leaderboard.csv in the first release, up to its last column, `note`. Programs read
# these by position, so this list never changes.
_FIRST_HEADER = [
    *(*KEY, "horizon", "status", "rank", "chosen", "n", "r", "rmse", "mae", "mape", "aic", "nse"),
    *("kge", "skill", "skill_low", "skill_high", "p_vs_baseline", "in_mcs", "coverage", "baseline"),
    *("p_alone", "p_harvey", "mse", "bias", "mase", "width", "pinball"),
]
_FIRST_DROUGHT_METRICS = ("class_accuracy", "hit_rate", "false_alarm_ratio", "drought_months")
_FROM_QUANTILES = ["crpss", "beats_baseline", "top_set", "p_typical"]
_FROM_QUANTILES += ["typical_gain", "typical_low", "typical_high"]
_FIRST = {*_FIRST_HEADER, *_FIRST_DROUGHT_METRICS}


class ScoreColumn(NamedTuple):
    """How a column is shown. For a metric these are its fields of the same names."""

    title: str
    meaning: str = ""
    format: str = ""
    role: str | None = None


def declarations(metrics: Iterable[Metric]) -> dict[str, dict[str, str | None]]:
    """Collect the metrics' titles, meanings, formats and roles, for the manifest."""
    fields = {m.name: {field: getattr(m, field) for field in ScoreColumn._fields} for m in metrics}
    return {name: declared for name, declared in fields.items() if any(declared.values())}


def metric_columns(
    names: Iterable[str], declared: Mapping[str, dict] | None
) -> dict[str, ScoreColumn]:
    """Return how to display each metric. `declared` is None for a folder of the first release."""
    columns = {}
    for name in names:
        given = {field: value for field, value in (declared or {}).get(name, {}).items() if value}
        columns[name] = ScoreColumn(name, "A metric from a plugin.")._replace(**given)
    if declared is None:
        columns |= {name: column for name, column in first_columns().items() if name in columns}
    return columns


def headers(
    metrics: list[str], declared: Iterable[str], format: int
) -> tuple[list[str], list[str]]:
    """Return the columns of the leaderboard and of the scores, with newer metrics last.

    A plugin's metric that declares nothing keeps its place of the first release, before `note`.
    """
    newer = [name for name in metrics if name in declared and name not in _FIRST]
    older = [name for name in metrics if name not in newer]
    verdicts = _FROM_QUANTILES if format > 1 else []
    leaderboard = list(dict.fromkeys([*_FIRST_HEADER, *older, "note", *verdicts, *newer]))
    return leaderboard, [*KEY, "horizon", "period", "n", *older, *verdicts[:1], *newer]


@cache
def first_columns() -> dict[str, ScoreColumn]:
    """Return how to display the first release's metrics, whose folders did not store that."""
    declared = declarations(m for m in load_registry().metrics.values() if m.name in _FIRST)
    return metric_columns(declared, declared)


def with_text(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Convert these columns to text, keeping missing values, which pandas 2 would spell "None"."""
    return table.assign(**{n: table[n].astype("str").where(table[n].notna()) for n in names})
