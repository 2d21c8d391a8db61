"""The real future: a finished study's model, fitted anew on the whole record, without tuning."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import drought
from hydroarena.calendars import FREQUENCY_NAMES, PANDAS_FREQUENCIES
from hydroarena.data.series.station import Station
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.contestant import Contestant, Rules
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.registry import ENSEMBLE, Registry
from hydroarena.sdk.settings import validated
from hydroarena.study.planning.targets import Source, raw_columns, task_of
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredTask

_GRID = (np.arange(200) + 0.5) / 200  # equally likely values, for the chances of drought classes


@dataclass(frozen=True, eq=False)
class TunedModel:
    """All that it takes to forecast with one tuned model."""

    source: Source
    settings: Settings
    contestants: list[Contestant]
    """The model comes last, after those that it builds on."""


def tuned_model(
    stored: StoredTask, settings: Settings, registry: Registry, model: str | None = None
) -> TunedModel:
    """A named model of a finished study, or the chosen one."""
    name = model or stored.chosen()
    place = f"{stored.series}, {stored.target}"
    if name is None:
        raise InputError(f"{place}: no model passed validation, so none was chosen.")
    if name not in stored.outcomes:
        raise unknown("model in this study named", name, stored.outcomes)
    if (outcome := stored.outcomes[name]).status != "ok":
        raise InputError(
            f"{place}: {name} has the status {outcome.status}. {outcome.message} "
            "Name another model with --model."
        )
    contestants: dict[str, Contestant] = {}
    _add_contestant(name, stored, registry, contestants)
    return TunedModel(stored.source, settings, list(contestants.values()))


def updated(tuned: TunedModel, station: Station) -> tuple[TunedModel, list[str]]:
    """The model on a newer record. The study's own values stand in before that record starts."""
    old = tuned.source
    frequency = old.values.index.freq
    if frequency != PANDAS_FREQUENCIES[station.season_length]:
        raise InputError(
            f"{station.source} is {FREQUENCY_NAMES[station.season_length]}, and the study's "
            "record is not. Give a file with the same time step, or use --resample."
        )
    station = replace(station, latitude=old.latitude)
    values, inputs = raw_columns(station, old.target, tuned.settings)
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
    return replace(tuned, source=source), notes


def forecast_with(tuned: TunedModel, horizon: int | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A row for each coming step, and notes. Raises InputError if the model fails."""
    settings = tuned.settings.model_copy(update={"horizon": horizon or tuned.settings.horizon})
    task, _ = task_of(tuned.source, settings, future=True)
    levels = np.union1d(_GRID, settings.levels)
    rules = Rules(trials=0, seed=settings.seed, levels=tuple(levels))
    outcomes: dict[str, Outcome] = {}
    for contestant in tuned.contestants:
        parents = tuple(outcomes[name] for name in contestant.parents)
        outcomes[contestant.name] = run_job(Job(task, contestant, rules, parents))
    notes = [
        f"{task.series}, {task.target}, {name}: {outcome.message}"
        for name, outcome in outcomes.items()
        if outcome.message
    ]
    contestant = tuned.contestants[-1]
    outcome = outcomes[contestant.name]
    if outcome.status != "ok" or outcome.forecast is None or outcome.quantiles is None:
        raise InputError(" ".join(notes) + " Name another model with --model.")

    forecast, quantiles = outcome.forecast[-1], outcome.quantiles[0]
    lower, upper = quantiles[:, levels.searchsorted(settings.levels)].T
    table = pd.DataFrame(
        {
            "series": task.series,
            "target": task.target,
            "model": contestant.name,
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
    return table[np.isin(task.months[-1], contestant.months)], notes


def _add_contestant(
    name: str, stored: StoredTask, registry: Registry, found: dict[str, Contestant]
) -> None:
    outcome = stored.outcomes[name]
    if name == ENSEMBLE:
        for member in outcome.members:
            _add_contestant(member, stored, registry, found)
        weights = outcome.weights or {member: [w] for member, w in outcome.members.items()}
        found[name] = Contestant(outcome.id, parents=tuple(outcome.members), weights=weights)
        return
    if base := outcome.id.base:
        _add_contestant(base, stored, registry, found)
    for kind, needed in (("models", outcome.id.model), ("transforms", outcome.transform)):
        if needed not in getattr(registry, kind):
            raise InputError(
                f'The {kind[:-1]} "{needed}" is not installed here. Install its package, or give '
                "its file with --plugin."
            )
    model = registry.models[outcome.id.model]
    found[name] = Contestant(
        outcome.id,
        model,
        (registry.transforms[str(outcome.transform)],),
        {key: _restored(model, key, value) for key, value in outcome.settings.items()},
        parents=(base,) if base else (),
        parent_transforms=found[base].transforms if base else (),
        months=stored.task.strata.get(outcome.id.stratum, ALL_MONTHS),
        optimism=outcome.optimism,
    )


def _restored(model: type[Forecaster], name: str, value: Any) -> Any:
    """A stored list as the tuple that it was, where the model's annotation says so."""
    with suppress(InputError):
        return validated(model, name, value) if isinstance(value, list) else value
    return value
