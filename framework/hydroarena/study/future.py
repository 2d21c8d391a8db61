"""The real future: a finished study's model, fitted anew on the whole record, without tuning."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import drought
from hydroarena.calendars import FREQUENCY_NAMES, PANDAS_FREQUENCIES
from hydroarena.data.station import Station
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.entry import Entry, Rules
from hydroarena.evaluation.job import Job, run_job
from hydroarena.evaluation.record import Record
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.registry import ENSEMBLE, Registry
from hydroarena.sdk.settings import validated
from hydroarena.study.settings import Settings
from hydroarena.study.stored import StoredTask
from hydroarena.study.targets import Source, raw_columns, task_of

_GRID = (np.arange(200) + 0.5) / 200  # equally likely values, for the chances of drought classes


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that it takes to forecast with one tuned model."""

    source: Source
    settings: Settings
    entries: list[Entry]
    """The model comes last, after those that it builds on."""


def recipe_for(
    stored: StoredTask, settings: Settings, registry: Registry, model: str | None = None
) -> Recipe:
    """The recipe of a named model, or of the chosen one."""
    name = model or stored.chosen()
    place = f"{stored.series}, {stored.target}"
    if name is None:
        raise InputError(f"{place}: no model passed validation, so none was chosen.")
    if name not in stored.records:
        raise unknown("model in this study named", name, stored.records)
    if (record := stored.records[name]).status != "ok":
        raise InputError(
            f"{place}: {name} has the status {record.status}. {record.message} "
            "Name another model with --model."
        )
    entries: dict[str, Entry] = {}
    _add_entry(name, stored, registry, entries)
    return Recipe(stored.source, settings, list(entries.values()))


def updated(recipe: Recipe, station: Station) -> tuple[Recipe, list[str]]:
    """The recipe on a newer record. The study's own values stand in before that record starts."""
    old = recipe.source
    frequency = old.values.index.freq
    if frequency != PANDAS_FREQUENCIES[station.season_length]:
        raise InputError(
            f"{station.source} is {FREQUENCY_NAMES[station.season_length]}, and the study's "
            "record is not. Give a file with the same time step, or use --resample."
        )
    station = replace(station, latitude=old.latitude)
    values, inputs = raw_columns(station, old.target, recipe.settings)
    if list(values) != list(old.values) or inputs.shape[1] != old.inputs.shape[1]:
        raise InputError(f"{station.source} needs the study's columns: {', '.join(old.values)}.")
    if (values.index[0] - old.values.index[0]).days % 7 and station.season_length == 52:
        raise InputError(f"{station.source}: its weeks start on another day than the study's.")
    shared = old.values.index.intersection(values.index)
    before, after = old.values.loc[shared].to_numpy(), values.loc[shared].to_numpy()
    changed = int((np.isfinite(before) & ~np.isclose(before, after, 1e-6, 0)).any(axis=1).sum())
    notes = []
    if changed:
        notes.append(
            f"{station.source} differs from the study's record on {changed} of the {len(shared)} "
            "dates that they share. Its values are used: check that it is the same station."
        )

    def joined(stored: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        earlier = stored[stored.index < new.index[0]]
        return pd.concat([earlier, new.set_axis(stored.columns, axis=1)]).asfreq(frequency)

    source = replace(old, values=joined(old.values, values), inputs=joined(old.inputs, inputs))
    return replace(recipe, source=source), notes


def forecast_with(recipe: Recipe, horizon: int | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A row for each coming step, and notes. Raises InputError if the model fails."""
    settings = recipe.settings.model_copy(update={"horizon": horizon or recipe.settings.horizon})
    task, _ = task_of(recipe.source, settings, future=True)
    levels = np.union1d(_GRID, settings.levels)
    rules = Rules(trials=0, seed=settings.seed, levels=tuple(levels))
    records: dict[str, Record] = {}
    for entry in recipe.entries:
        parents = tuple(records[name] for name in entry.parents)
        records[entry.name] = run_job(Job(task, entry, rules, parents))
    notes = [
        f"{task.series}, {task.target}, {name}: {record.message}"
        for name, record in records.items()
        if record.message
    ]
    entry = recipe.entries[-1]
    record = records[entry.name]
    if record.status != "ok" or record.forecast is None or record.quantiles is None:
        raise InputError(" ".join(notes) + " Name another model with --model.")

    forecast, quantiles = record.forecast[-1], record.quantiles[0]
    lower, upper = quantiles[:, levels.searchsorted(settings.levels)].T
    table = pd.DataFrame(
        {
            "series": task.series,
            "target": task.target,
            "model": entry.name,
            "origin": task.history.target.index[-1],
            "date": task.dates[-1],
            "horizon": np.arange(1, task.horizon + 1),
            "forecast": forecast,
            "lower": np.minimum(lower, forecast),
            "upper": np.maximum(upper, forecast),
        }
    )
    if task.history.index is not None:
        classes = drought.class_numbers(quantiles[:, levels.searchsorted(_GRID)])
        for number, name in enumerate(drought.CLASS_NAMES):
            table[f"p_{name.lower().replace(' ', '_')}"] = np.mean(classes == number, axis=1)
    return table[np.isin(task.months[-1], entry.months)], notes


def _add_entry(name: str, stored: StoredTask, registry: Registry, found: dict[str, Entry]) -> None:
    record = stored.records[name]
    if name == ENSEMBLE:
        for member in record.members:
            _add_entry(member, stored, registry, found)
        weights = record.weights or {member: [w] for member, w in record.members.items()}
        found[name] = Entry(name, parents=tuple(record.members), weights=weights)
        return
    *parents, last = name.partition("@")[0].split("+")
    for parent in parents:
        _add_entry(parent, stored, registry, found)
    for kind, needed in (("models", last), ("transforms", record.transform)):
        if needed not in getattr(registry, kind):
            raise InputError(
                f'The {kind[:-1]} "{needed}" is not installed here. Install its package, or give '
                "its file with --plugin."
            )
    model, stratum = registry.models[last], stored.fitted_to[name]
    found[name] = Entry(
        name,
        model,
        (registry.transforms[str(record.transform)],),
        {key: _restored(model, key, value) for key, value in record.settings.items()},
        parents=tuple(parents),
        parent_transforms=found[parents[0]].transforms if parents else (),
        stratum=stratum,
        months=stored.task.strata.get(stratum, ALL_MONTHS),
        optimism=record.optimism,
    )


def _restored(model: type[Forecaster], name: str, value: Any) -> Any:
    """A stored list as the tuple that it was, where the model's annotation says so."""
    with suppress(InputError):
        return validated(model, name, value) if isinstance(value, list) else value
    return value
