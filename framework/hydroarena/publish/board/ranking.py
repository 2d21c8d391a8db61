"""Group results into comparable tasks, and rank the models on each task and over all."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from hydroarena.errors import InputError
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.board.sources import Found, JobResult, Terms
from hydroarena.publish.board.standings import UNSUITED, league_tables
from hydroarena.publish.formats import listed
from hydroarena.publish.listings import Metrics
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.registry import ENSEMBLE
from hydroarena.study.storage.columns import with_text

TASK = ["series", "target", *Terms._fields]
LEAGUE = ["horizon", "refit", "known"]
# The header of the first release's CSV, which never changes. Newer metrics follow it.
_HEADER = [
    *(*TASK[:-2], "ahead", "model", "status", "rank", "n", "rmse", "mae", "r", "nse", "kge"),
    *("skill", "baseline", "validation_rmse", "entries", "study", "seed", "job_key"),
]
_STANDINGS_HEADER = ["horizon", "refit", "model", "tasks", "failed", "missing", "mean_rank"]
_STANDINGS_HEADER += ["win_rate", "error_ratio", "known"]
_TERM_NAMES = ("data", "test period", "refitting", "horizon", "known inputs", "issue month")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SuiteHeading:
    """The name, version and description of the suite that a leaderboard ranks."""

    name: str
    version: str
    description: str
    studies: dict[str, str]
    """Each study's name in the suite, by its full name."""
    entrants: list[str]


@dataclass(frozen=True, eq=False)
class Board:
    ahead: int
    results: pd.DataFrame
    """The scores, with a row for each task and model."""
    standings: pd.DataFrame
    """Each model's standing over the tasks that share a horizon, refitting and known inputs.

    A suite's are over all of its tasks, with any of those terms empty on which they differ.
    """
    pairs: pd.DataFrame
    """Over the same tasks, the `wins` of each `model` `against` each other in their `tasks`."""
    notes: list[str]
    """Notes on the results that were left out or ranked separately."""
    metrics: Metrics
    suite: SuiteHeading | None = None


def rank(found: Found, ahead: int, suite: SuiteHeading | None = None) -> Board:
    notes = list(found.notes)
    results = [result for result in found.results if result.stratum == WHOLE_YEAR]
    if seasonal := sorted({r.model for r in found.results if r.stratum != WHOLE_YEAR}):
        notes.append(f"Left out: {listed(seasonal)}, fitted to part of the year.")
    if outside := sorted({result.model for result in results if result.outside}):
        notes.append(f"Made elsewhere, and not audited for later data: {listed(outside)}.")
    if short := sorted({r.study for r in results if r.terms.horizon < ahead}):
        notes.append(f"Left out: results of {listed(short)} with a horizon below {ahead}.")
    if leaky := sorted({f"{r.study} ({r.leaky_inputs})" for r in results if r.leaky_inputs}):
        notes.append(f"Left out: {listed(leaky)}, whose inputs held later values of the target.")
        results = [result for result in results if not result.leaky_inputs]
    tasks = _grouped((r for r in results if r.terms.horizon >= ahead), lambda r: r.terms)
    if not tasks:
        remedy = " ".join(notes) or "Run a study first."
        raise InputError(f"There are no results to rank. {remedy}")

    rows = [row for entered in tasks.values() for row in _task_rows(entered, notes)]
    if suite:
        rows += _unsuited_rows(rows)
    header = list(dict.fromkeys([*_HEADER, *found.metrics, "known", "seconds", "issue_month"]))
    table = pd.DataFrame(rows).assign(ahead=ahead).reindex(columns=header)
    table = with_text(table.astype({"rank": "Int64", "n": "Int64"}), "baseline")
    table = table.sort_values([*TASK, "rank", "model"], ignore_index=True)
    if suite:
        order = {name: position for position, name in enumerate(suite.studies)}
        table = table.sort_values("study", key=lambda names: names.map(order), kind="stable")
        leagues = [table := table.reset_index(drop=True)]
    else:
        leagues = [league for _, league in table.groupby(LEAGUE)]
        notes += _kept_apart(results)
    standings, pairs = (
        pd.concat(parts, ignore_index=True) for parts in zip(*map(_summed_up, leagues), strict=True)
    )
    if repeated := sorted(set(table.loc[table["entries"] > 1, "model"])):
        notes.append(
            f"Entered more than once on a task: {listed(repeated)}. The entry with the least "
            "validation RMSE one step ahead counts, whatever its test score."
        )
    return Board(ahead, table, standings, pairs, notes, found.metrics, suite)


def _task_rows(results: list[JobResult], notes: list[str]) -> list[dict[str, Any]]:
    series, target = min((result.series, result.target) for result in results)
    by_model = _grouped(results, lambda result: result.model)
    counted = [min(contestants, key=_precedence) for contestants in by_model.values()]
    baseline = _baseline(counted, f"{series}, {target}", notes)
    errors = {result.model: result.scores[RMSE] for result in counted}
    rows = []
    for result in counted:
        row = {**result.scores, "series": series, "target": target, **result.terms._asdict()}
        for name in ("model", "status", "validation_rmse", "study", "seed", "job_key"):
            row[name] = getattr(result, name)
        row["entries"] = len({contestant.job_key for contestant in by_model[result.model]})
        row["seconds"] = _seconds(result, results)
        if not math.isnan(error := errors[result.model]):
            row["rank"] = 1 + sum(other < error * (1 - _ROUNDING) for other in errors.values())
        if baseline:
            row["baseline"] = baseline.model
            if errors[baseline.model] > 0:
                row["skill"] = 1 - error / errors[baseline.model]
        rows.append(row)
    return rows


def _baseline(results: list[JobResult], task: str, notes: list[str]) -> JobResult | None:
    """Pick the baseline with the least validation RMSE among those that finished the test."""
    validated = [r for r in results if r.baseline and not math.isnan(r.validation_rmse)]
    validated.sort(key=lambda r: (float(f"{r.validation_rmse:.9g}"), r.model))
    baseline = next((r for r in validated if r.status == "ok"), None)
    if baseline is None and any(result.baseline for result in results):
        notes.append(f"No baseline finished on {task}, so a mean skill over it is left empty.")
    elif baseline and baseline is not validated[0]:
        notes.append(
            f"On {task}, the baseline {validated[0].model} failed in the test period. Skill there "
            f"is against {baseline.model}, which may be easier to beat."
        )
    return baseline


def _seconds(result: JobResult, on_task: list[JobResult]) -> float:
    """Return a model's run time, with that of the jobs it builds on. NaN if it did not finish."""
    if result.status != "ok" or result.outside:
        return math.nan
    beside = {
        r.model: math.nan if r.status == "timeout" else r.seconds
        for r in on_task
        if (r.study, r.seed) == (result.study, result.seed) and not r.outside
    }
    beside[result.model] = result.seconds
    if result.model == ENSEMBLE:
        return math.fsum(beside.values())
    base = ModelId.parse(result.model).base
    return result.seconds + (beside.get(base, math.nan) if base else 0)


def _unsuited_rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add an "unsuited" row wherever a suite's model is absent from a task."""
    models, shared = {row["model"] for row in rows}, [*TASK, "baseline", "study", "seed"]
    added = []
    for _, group in groupby(rows, lambda row: [row[key] for key in TASK]):
        entered = list(group)
        blank = {key: entered[0].get(key) for key in shared} | {"status": UNSUITED, "entries": 0}
        added += [blank | {"model": name} for name in models - {row["model"] for row in entered}]
    return added


def _precedence(result: JobResult) -> tuple[Any, ...]:
    """Return the sort key that picks among a model's repeated results, by validation error.

    The status only breaks ties between copies.
    """
    error = result.first_validation_rmse
    error = math.inf if math.isnan(error) else error
    return error, result.seed, result.job_key, result.status != "ok", result.study


def _summed_up(league: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    table, pairs = league_tables(league, TASK)
    rules = {key: league[key].iloc[0] if league[key].nunique() == 1 else None for key in LEAGUE}
    table = table.reset_index().assign(**rules)
    return table[list(dict.fromkeys([*_STANDINGS_HEADER, *table]))], pairs.assign(**rules)


def _kept_apart(results: list[JobResult]) -> list[str]:
    notes = []
    named = _grouped(results, lambda result: (result.series, result.target))
    groups = [*named.values(), *_grouped(results, lambda result: result.terms.data_hash).values()]
    told: list[set[Terms]] = []
    for group in groups:
        terms = {result.terms._replace(issue_month=0) for result in group}
        if len(terms) > 1 and not any(terms <= earlier for earlier in told):
            told.append(terms)
            values = zip(_TERM_NAMES, zip(*terms, strict=True), strict=True)
            differences = [name for name, column in values if len(set(column)) > 1]
            series, target = min((result.series, result.target) for result in group)
            notes.append(
                f"Ranked apart: {len(terms)} sets of results for {series}, {target}, which "
                f"differ in {listed(differences)}."
            )
    return sorted(notes)


def _grouped(
    results: Iterable[JobResult], key: Callable[[JobResult], Any]
) -> dict[Any, list[JobResult]]:
    return {value: list(group) for value, group in groupby(sorted(results, key=key), key)}
