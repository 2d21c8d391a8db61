"""Lay out a task's test forecasts as the long table of `forecasts.csv`."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import EXCEEDANCES, LEVELS, quantiles_at
from hydroarena.study.settings import Settings
from hydroarena.study.storage.columns import KEY

_COLUMNS = [*KEY, "origin", "date", "horizon", "observed", "forecast", "lower", "upper"]
_BATCH_ROWS = 50_000


def forecast_batches(
    task: Task,
    labels: tuple[str, str],
    models: Mapping[str, ModelId],
    read: Callable[[str], Outcome],
    settings: Settings,
) -> Iterator[pd.DataFrame]:
    """Yield the table in pieces, to keep memory flat. There is at least one.

    `labels` are the names of the station and the target. `read` gives a model's outcome.
    """
    names = _COLUMNS + [f"q{level:g}" for level in settings.quantiles]
    names += [*EXCEEDANCES, "issue_month", "unit"] if settings.season else []

    def table_of(parts: list[list[np.ndarray]]) -> pd.DataFrame:
        columns = dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=False))
        return pd.DataFrame(columns) if parts else pd.DataFrame(columns=names)

    parts: list[list[np.ndarray]] = []
    for part in _columns(task, labels, models, read, settings):
        if sum(len(columns[0]) for columns in parts) >= _BATCH_ROWS and len(part[0]):
            yield table_of(parts)
            parts = []
        parts.append(part)
    yield table_of(parts)


def _columns(
    task: Task,
    labels: tuple[str, str],
    models: Mapping[str, ModelId],
    read: Callable[[str], Outcome],
    settings: Settings,
) -> Iterator[list[np.ndarray]]:
    """Yield the columns of each model's forecasts in each stratum, some rows at a time."""
    levels = [*settings.quantiles, *(EXCEEDANCES.values() if settings.season else ())]
    in_test = task.positions < len(task.history)
    in_test[: task.split.test.start - 1] = False
    for part in task.parts:
        wanted = np.array(np.nonzero(in_test & np.isin(task.months, part.months)))
        pieces = np.array_split(wanted, wanted.shape[1] // _BATCH_ROWS + 1, axis=1)
        for name in (name for name, model in models.items() if model.competes_in(part.stratum)):
            if (outcome := read(name)).status not in ("ok", "partial"):
                continue
            words = [np.array([word], object) for word in (*labels, part.stratum, name)]
            interval = outcome.interval(task, settings.level)
            for origins, steps in pieces:
                cells = origins, steps
                keys = [task.history.dates[origins], task.dates[cells], steps + 1]
                numbers = [a[cells] for a in (task.observed, outcome.forecasts.mean, *interval)]
                if levels:
                    quantiles = np.full((len(origins), len(LEVELS)), np.nan)
                    if outcome.quantiles is not None:
                        quantiles = outcome.quantiles[task.from_end(origins), steps]
                    numbers += list(quantiles_at(quantiles, levels).T)
                if settings.season:  # a volume's unit is not the record's, and is not in `target`
                    numbers += [task.months[cells], np.full(len(origins), task.unit, object)]
                columns = [*(word.repeat(len(origins)) for word in words), *keys, *numbers]
                if outcome.outside:
                    columns = [column[np.isfinite(numbers[1])] for column in columns]
                yield columns
