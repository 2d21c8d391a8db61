"""Restores a tuned model, and those that it builds on, from a result folder."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.contestant import Contestant, Ensemble, Hybrid, Single
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.decomposer import classes_named
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.registry import ENSEMBLE, Registry
from hydroarena.sdk.settings import validated
from hydroarena.study.planning.targets import Source
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredTask


@dataclass(frozen=True, eq=False)
class TunedModel:
    """A tuned model, with the record and the settings needed to forecast with it."""

    source: Source
    settings: Settings
    contestants: list[Contestant]
    """The models to run: first those that it builds on, and last the model itself."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Warnings about suspect data in the record."""
    by_issue: dict[int, str] = field(default_factory=dict)
    """For a season, unless a model was named: each issue month's model. All are `contestants`."""


def tuned_model(
    stored: StoredTask, settings: Settings, registry: Registry, model: str | None = None
) -> TunedModel:
    """Restore a named model of a finished study, or else the chosen one."""
    by_issue = {} if model else stored.chosen_by_issue()
    name = model or next(iter(by_issue.values()), stored.runnable())
    place = f"{stored.series}, {stored.target}"
    if name is None:
        raise InputError(f"{place}: no model passed validation, so none was chosen.")
    if name not in stored.outcomes:
        raise unknown("model in this study named", name, stored.outcomes)
    if (outcome := stored.outcomes[name]).outside:
        raise InputError(
            f"{place}: {name} was made elsewhere, so it cannot be run here. Name another model "
            "with --model."
        )
    if outcome.status != "ok":
        raise InputError(
            f"{place}: {name} has the status {outcome.status}. {outcome.message} "
            "Name another model with --model."
        )
    contestants: dict[str, Contestant] = {}
    for each in dict.fromkeys([name, *by_issue.values()]):
        _add_contestant(each, stored, registry, contestants)
    leaks = [member for member in outcome.members if member not in contestants]
    notes = tuple(f"{place}: {leak} looked ahead, so the ensemble leaves it out." for leak in leaks)
    chosen = dict.fromkeys(stored.chosen(issue_month=month) for month in by_issue or [None])
    if not model and (outside := [other for other in settings.external if other in chosen]):
        notes += (
            f"{place}: the study chose {outside[0]}, which is made elsewhere. In its place stands "
            "the choice among the other models.",
        )
    entered = [*contestants.values()]
    return TunedModel(stored.source, settings, entered, notes, (*stored.warnings,), by_issue)


def _add_contestant(
    name: str, stored: StoredTask, registry: Registry, found: dict[str, Contestant]
) -> None:
    outcome = stored.outcomes[name]
    if name == ENSEMBLE:
        # In result format 1, a model that leaked only in the test period could be a member.
        members = tuple(m for m in outcome.members if not _leaked(stored, m))
        for member in members:
            _add_contestant(member, stored, registry, found)
        weights = outcome.weights or {member: [w] for member, w in outcome.members.items()}
        found[name] = Ensemble(id=outcome.id, parents=members, weights=weights)
        return
    if base := outcome.id.base:
        _add_contestant(base, stored, registry, found)
    for kind, needed in (*classes_named(outcome.id.model), ("transforms", outcome.transform)):
        if needed not in getattr(registry, kind):
            raise InputError(
                f'The {kind[:-1]} "{needed}" is not installed here. Install its package, or give '
                "its file with --plugin."
            )
    model = registry.model(outcome.id.model)
    found[name] = Single(
        id=outcome.id,
        model=model,
        transforms=(registry.transforms[str(model.transform or outcome.transform)],),
        fixed={key: _restored(model, key, value) for key, value in outcome.settings.items()},
        parents=(base,) if base else (),
        months=stored.task.strata.get(outcome.id.stratum, ALL_MONTHS),
        optimism=outcome.optimism,
    )
    if isinstance(first := found.get(base or ""), Single):
        found[name] = Hybrid(**vars(found[name]), parent_transforms=first.transforms)


def _leaked(stored: StoredTask, name: str) -> bool:
    outcome = stored.outcomes[name]
    return outcome.status == "leak" or bool(outcome.id.base and _leaked(stored, outcome.id.base))


def _restored(model: type[Forecaster], name: str, value: Any) -> Any:
    """Convert a stored list back to a tuple, if the setting's annotation says so."""
    with suppress(InputError):
        return validated(model, name, value) if isinstance(value, list) else value
    return value
